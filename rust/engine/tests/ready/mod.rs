//! Ready models, compiled by the Python package, which `$PYTHON` or `python` must have.

use std::process::Command;
use std::sync::Arc;

use pointproc_engine::program::Compiling;
use pointproc_engine::random::Random;
use pointproc_engine::samplers::{CATALOGUE, Method};
use pointproc_engine::{Program, Setup};

/// Calls of `pointproc.models`, with their horizons. Every method takes at least one.
pub const MODELS: [(&str, f64); 6] = [
    ("gene_i()", 1000.0),
    ("diffusion()", 1e-5),
    ("hawkes_network()", 25.0),
    ("sparse_network()", 1.0),
    ("contact_epidemic(200)", 20.0),
    ("morris_lecar()", 1000.0),
];

pub fn setup(model: &str, compiling: Compiling) -> Setup {
    let script = format!(
        "import sys, pointproc as pp; \
         sys.stdout.buffer.write(pp.models.{model}.compile()._compiled.program)"
    );
    let python = std::env::var("PYTHON").unwrap_or("python".into());
    let output = Command::new(python).args(["-c", &script]).output().expect("Python starts");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let mut program = Program::load(&output.stdout).expect("a valid program");
    program.compiling = compiling;
    Setup::new(Arc::new(program)).expect("valid values")
}

pub fn random(run: u64) -> Random {
    Random::new([1, 0, 0, 0], run, 0)
}

pub fn methods(setup: &Setup) -> impl Iterator<Item = &'static Method> {
    CATALOGUE.iter().filter(|method| method.refusal(setup).is_none())
}
