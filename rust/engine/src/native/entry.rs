//! Deciding when a routine is worth compiling, and calling its code.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;

use super::memory::compile;
use super::translation::{Entry, Written};
use crate::eval::{View, execute_one};
use crate::program::{Compiling, Program, Routine};

/// Compiling takes about as long as interpreting so many instructions, and so many more for each
/// of the routine's.
const COST: (usize, usize) = (200_000, 8000);

/// The native code of a routine.
#[derive(Clone, Copy)]
pub struct NativeCode<'a> {
    routine: &'a Routine,
    entry: Entry,
}

/// What native code hands back to the interpreter.
struct Context<'c, V> {
    routine: &'c Routine,
    registers: *mut [f64],
    view: &'c mut V,
    has_panicked: bool,
}

/// # Safety
/// `context` must be a `Context<V>` whose registers nothing else uses during the call.
unsafe extern "C" fn interpret<'a, V: View<'a, Number = f64>>(
    context: *mut (),
    place: usize,
) -> f64 {
    // SAFETY: as the caller promises.
    let (context, registers) = unsafe {
        let context = &mut *context.cast::<Context<V>>();
        let registers = &mut *context.registers;
        (context, registers)
    };
    // A panic cannot pass through native code, so it is repeated when the routine is interpreted.
    let value = catch_unwind(AssertUnwindSafe(|| {
        execute_one(context.routine, place, registers, context.view)
    }));
    context.has_panicked |= value.is_err();
    value.unwrap_or(f64::NAN)
}

impl<'r> NativeCode<'r> {
    /// Counts more `runs` of a routine of a program, and gives its code if it has some or has now earned it.
    #[inline(always)]
    pub fn of(
        routine: &'r Routine,
        written: Written,
        runs: u32,
        program: &Program,
    ) -> Option<Self> {
        let compiled = &routine.compiled[written as usize];
        let code = match compiled.code.get() {
            Some(code) => code,
            None => {
                let (length, runs) =
                    (routine.code().len(), compiled.runs.load(Relaxed).saturating_add(runs));
                compiled.runs.store(runs, Relaxed);
                let is_hot = runs as usize * length > COST.0 + COST.1 * length;
                (is_hot || program.compiling == Compiling::AtOnce).then(|| {
                    compiled.code.get_or_init(|| compile(routine, written, &program.graphs))
                })?
            }
        };
        // SAFETY: `compile` has made a function of this type there.
        let entry = unsafe { std::mem::transmute::<usize, Entry>(code.as_ref()?.address) };
        Some(Self { routine, entry })
    }

    /// Runs it, and says whether that has done all. If not, the routine must be interpreted.
    ///
    /// # Safety
    /// The view must have all the cells that the routine names. If the code stores only outputs,
    /// `components` must have all those that it names.
    #[inline(always)]
    pub unsafe fn run<'a, V: View<'a, Number = f64>>(
        self,
        registers: &mut [f64],
        components: &[f64],
        view: &mut V,
    ) -> bool {
        assert!(self.routine.registers() <= registers.len());
        let (cells, registers) = (view.cells().as_ptr(), std::ptr::from_mut(registers));
        let mut context = Context { routine: self.routine, registers, view, has_panicked: false };
        let erased = (&raw mut context).cast();
        // SAFETY: the code names the routine's registers, cells and components, and checks each index.
        let is_rare = unsafe {
            (self.entry)(registers.cast(), cells, components.as_ptr(), interpret::<V>, erased)
        };
        !(is_rare | context.has_panicked)
    }
}
