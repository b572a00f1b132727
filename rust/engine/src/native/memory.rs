//! Compiling a routine into executable memory of its own.

use std::sync::Mutex;

use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};

use super::translation::{Written, can_translate, translate};
use crate::program::{Code, Graph, Routine};

struct Executable(Option<JITModule>);

impl Drop for Executable {
    fn drop(&mut self) {
        // SAFETY: the code is called only through a borrow of the routine that owns this.
        self.0.take().into_iter().for_each(|module| unsafe { module.free_memory() });
    }
}

#[cold]
pub fn compile(routine: &Routine, written: Written, graphs: &[Graph]) -> Option<Code> {
    can_translate(routine).then_some(())?;
    compile_function(|builder| translate(routine, written, graphs, builder))
}

/// `None` where Cranelift does not know the processor, or the system refuses executable memory.
#[cold]
pub fn compile_function(translate: impl FnOnce(&mut FunctionBuilder)) -> Option<Code> {
    let mut flags = settings::builder();
    flags.set("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }).ok()?;
    let target = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
    (target.pointer_bits() == 64).then_some(())?;
    let builder = JITBuilder::with_isa(target, default_libcall_names());
    let mut memory = Executable(Some(JITModule::new(builder)));
    let module = memory.0.as_mut()?;
    let (mut context, mut lists) = (module.make_context(), FunctionBuilderContext::new());
    let mut builder = FunctionBuilder::new(&mut context.func, &mut lists);
    translate(&mut builder);
    builder.finalize(module.target_config());
    let function = module.declare_anonymous_function(&context.func.signature).ok()?;
    module.define_function(function, &mut context).ok()?;
    module.finalize_definitions().ok()?;
    let address = module.get_finalized_function(function) as usize;
    Some(Code { address, _memory: Box::new(Mutex::new(memory)) })
}
