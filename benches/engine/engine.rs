//! Criterion benchmarks of the interpreter, the queues and each sampler.
//!
//! The models are compiled by the Python package, which `$PYTHON` or `python` must have.

use std::hint::black_box;
use std::process::Command;
use std::sync::Arc;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use pointproc_engine::queues::{Heap, Queue, Scan, Table};
use pointproc_engine::random::Random;
use pointproc_engine::run::run;
use pointproc_engine::samplers::CATALOGUE;
use pointproc_engine::world::World;
use pointproc_engine::{Program, Request, Setup};

/// Calls of `pointproc.models`, with their horizons. Every method takes at least one.
const MODELS: [(&str, f64); 6] = [
    ("gene_i()", 1000.0),
    ("diffusion()", 1e-5),
    ("hawkes_network()", 25.0),
    ("sparse_network()", 1.0),
    ("contact_epidemic(200)", 20.0),
    ("morris_lecar()", 1000.0),
];

fn setup(model: &str) -> Setup {
    let script = format!(
        "import sys, pointproc as pp; \
         sys.stdout.buffer.write(pp.models.{model}.compile()._compiled.program)"
    );
    let python = std::env::var("PYTHON").unwrap_or("python".into());
    let output = Command::new(python).args(["-c", &script]).output().expect("Python starts");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let program = Program::load(&output.stdout).expect("a valid program");
    Setup::new(Arc::new(program)).expect("valid values")
}

fn random(run: u64) -> Random {
    Random::new([1, 0, 0, 0], run, 0)
}

fn interpreter(criterion: &mut Criterion) {
    let (setup, request, observer) = (setup("morris_lecar()"), Request::until(1.0), &mut |_| true);
    let mut world = World::new(&setup, &request, random(0), observer);
    let rate = &setup.program.jump(0).0.rate;
    let mut group = criterion.benchmark_group("interpreter");
    group.throughput(Throughput::Elements(rate.code().len() as u64));
    group.bench_function("point", |b| b.iter(|| world.value(rate, 0, black_box(0.0))));
    group.bench_function("interval", |b| b.iter(|| world.enclose(rate, 0, 0.0, black_box(0.0))));
}

/// Takes the earliest item and puts it back at a later time, as `nrm` does.
fn hold<Q: Queue>(criterion: &mut Criterion, name: &str, sizes: &[u32]) {
    for &size in sizes {
        let (mut queue, mut random) = (Q::new(size as usize), random(0));
        (0..size).for_each(|item| queue.set(item, random.exponential()));
        criterion.bench_function(&format!("queue/{name}/{size}"), |b| {
            b.iter(|| {
                let (time, item) = queue.first();
                queue.set(item, time + random.exponential());
            })
        });
    }
}

fn queues(criterion: &mut Criterion) {
    hold::<Scan>(criterion, "scan", &[10, 100]);
    hold::<Heap>(criterion, "heap", &[100, 10_000, 1_000_000]);
    hold::<Table>(criterion, "table", &[100, 10_000, 1_000_000]);
}

fn samplers(criterion: &mut Criterion) {
    for (model, t_end) in MODELS {
        let (setup, request) = (setup(model), Request::until(t_end));
        let mut group = criterion.benchmark_group("sampler");
        group.sample_size(10);
        for method in CATALOGUE.iter().filter(|one| (one.form(&setup).refusal)(&setup).is_none()) {
            let mut runs = (0..).map(|k| run(&setup, method, &request, random(k), &mut |_| true));
            group.bench_function(BenchmarkId::new(model, method.name), |b| b.iter(|| runs.next()));
        }
    }
}

criterion_group!(engine, interpreter, queues, samplers);
criterion_main!(engine);
