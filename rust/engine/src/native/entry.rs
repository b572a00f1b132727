//! Deciding when a routine is worth compiling, and calling its code.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;

use super::intervals;
use super::memory::{compile, compile_function};
use super::translation::{Entry, Written};
use crate::arithmetic::{Interval, Number};
use crate::eval::{View, execute_from, execute_one};
use crate::program::{Code, Compiling, Program, Routine};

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
struct Context<'c, V, N> {
    routine: &'c Routine,
    registers: *mut [N],
    view: &'c mut V,
    has_panicked: bool,
}

/// # Safety
/// `context` must be a `Context` of this view, whose registers nothing else uses during the call.
#[inline(always)]
unsafe fn interpret<'a, V: View<'a>>(context: *mut (), place: usize) -> V::Number {
    // SAFETY: as the caller promises.
    let (context, registers) = unsafe {
        let context = &mut *context.cast::<Context<V, V::Number>>();
        let registers = &mut *context.registers;
        (context, registers)
    };
    // A panic cannot pass through native code, so it is repeated when the routine is interpreted.
    let value = catch_unwind(AssertUnwindSafe(|| {
        execute_one(context.routine, place, registers, context.view)
    }));
    context.has_panicked |= value.is_err();
    value.unwrap_or(Number::of(f64::NAN))
}

/// # Safety
/// As for `interpret`.
unsafe extern "C" fn at_point<'a, V: View<'a, Number = f64>>(
    context: *mut (),
    place: usize,
) -> f64 {
    // SAFETY: as the caller promises.
    unsafe { interpret::<V>(context, place) }
}

/// # Safety
/// As for `interpret`.
unsafe extern "C" fn over_range<'a, V: View<'a, Number = Interval>>(
    context: *mut (),
    place: usize,
) {
    // SAFETY: as the caller promises.
    unsafe { interpret::<V>(context, place) };
}

/// Counts more runs of one form of a routine, and gives its code if it has some or has now earned it.
#[inline(always)]
fn address(
    routine: &Routine,
    form: usize,
    runs: u32,
    program: &Program,
    compile: impl FnOnce() -> Option<Code>,
) -> Option<usize> {
    let compiled = &routine.compiled[form];
    let code = match compiled.code.get() {
        Some(code) => code,
        None if program.compiling == Compiling::Never => return None,
        None => {
            let (length, runs) =
                (routine.code().len(), compiled.runs.load(Relaxed).saturating_add(runs));
            compiled.runs.store(runs, Relaxed);
            let is_hot = runs as usize * length > COST.0 + COST.1 * length;
            (is_hot || program.compiling == Compiling::AtOnce)
                .then(|| compiled.code.get_or_init(compile))?
        }
    };
    code.as_ref().map(|code| code.address)
}

/// The native code of a routine over intervals.
#[derive(Clone, Copy)]
pub struct NativeEnclosure<'a> {
    routine: &'a Routine,
    entry: intervals::Entry,
}

impl<'r> NativeEnclosure<'r> {
    /// As [`NativeCode::of`], for one run.
    #[inline(always)]
    pub fn of(routine: &'r Routine, program: &Program) -> Option<Self> {
        let compile = || {
            let fits = routine.registers() < i32::MAX as usize / size_of::<Interval>();
            fits.then(|| compile_function(|builder| intervals::translate(routine, builder)))?
        };
        let address = address(routine, routine.compiled.len() - 1, 1, program, compile)?;
        // SAFETY: `translate` has made a function of this type there.
        let entry = unsafe { std::mem::transmute::<usize, intervals::Entry>(address) };
        Some(Self { routine, entry })
    }

    /// Leaves the registers as the interpreter would, for a view that widens no cell and no result.
    ///
    /// # Safety
    /// The view must have all the cells that the routine names.
    #[inline(always)]
    pub unsafe fn run<'a, V: View<'a, Number = Interval>>(
        self,
        registers: &mut [Interval],
        view: &mut V,
    ) {
        assert!(self.routine.registers() <= registers.len());
        let (cells, all) = (view.cells().as_ptr(), std::ptr::from_mut(&mut *registers));
        let mut context =
            Context { routine: self.routine, registers: all, view, has_panicked: false };
        // SAFETY: the code names the routine's registers and cells.
        let done =
            unsafe { (self.entry)(all.cast(), cells, over_range::<V>, (&raw mut context).cast()) };
        let place = if context.has_panicked { 0 } else { done };
        execute_from(self.routine, place, registers, view);
    }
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
        let compile = || compile(routine, written, &program.graphs);
        let address = address(routine, written as usize, runs, program, compile)?;
        // SAFETY: `translate` has made a function of this type there.
        let entry = unsafe { std::mem::transmute::<usize, Entry>(address) };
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
            (self.entry)(registers.cast(), cells, components.as_ptr(), at_point::<V>, erased)
        };
        let Context { registers, view, has_panicked, .. } = context;
        // SAFETY: these are the caller's, which the code has finished with.
        !(is_rare | has_panicked) && self.emit(unsafe { &*registers }, view)
    }

    /// Emits what the code has left in registers, unless an entry needs mending.
    #[inline(always)]
    fn emit<'a>(self, registers: &[f64], view: &mut impl View<'a, Number = f64>) -> bool {
        let (emits, value) = (self.routine.emits(), |register: u32| registers[register as usize]);
        if view.mends_entries() && !emits.iter().all(|at| value(at.b).is_finite()) {
            return false;
        }
        emits.iter().for_each(|at| view.emit(at.c as usize, value(at.a), value(at.b)));
        true
    }
}
