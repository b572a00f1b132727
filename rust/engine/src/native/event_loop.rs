//! The direct method for a small model as one native loop, which keeps the counts in registers.
//!
//! It fires candidates for as long as nothing is in doubt, and stops before any other. Only an event
//! whose new state has passed all checks is stored, so the caller can go on from what it finds.

use std::mem::offset_of;
use std::sync::atomic::Ordering::Relaxed;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{AbiParam, BlockArg, InstBuilder, MemFlagsData, Type, Value};
use cranelift_frontend::FunctionBuilder;

use super::memory::compile_function;
use super::translation::{Translation, is_native};
use crate::program::{Compiled, Compiling, Program, Routine};

/// Compiling takes about as long as it saves on so many events, and so many more for each instruction.
const COST: (usize, usize) = (30_000, 1000);

/// All numbers are registers, but where said otherwise.
pub struct EventLoop<'a> {
    /// Computes the sums and the alarm from the counts and the remembered values.
    pub routine: &'a Routine,
    pub counts: std::ops::Range<u32>,
    /// A row for each channel, of the length `stride`, with what it adds to each count.
    pub changes: &'a [f64],
    pub stride: usize,
    /// A bit for each channel that may be fired.
    pub looped: u64,
    /// The count and the value of each remembered function, and the places of its table.
    pub remembered: Vec<[u32; 2]>,
    pub places: usize,
    /// For each channel, the sum up to its upper bound and that up to its lower one.
    pub sums: &'a [u32],
    pub squeezes: &'a [u32],
    pub alarm: u32,
    /// The totals for which a candidate may be drawn.
    pub totals: std::ops::Range<f64>,
}

/// How far the loop has come, and what it works on.
#[repr(C)]
pub struct Progress {
    /// The time of the last event, and the latest that one may have.
    pub now: f64,
    pub limit: f64,
    /// The number of the next draw, and of the first that may not be used.
    pub used: u64,
    pub end: u64,
    pub waits: *const f64,
    pub fractions: *const f64,
    /// For each draw, where the time and the channel of its event go.
    pub times: *mut f64,
    pub channels: *mut u32,
    /// The tables of the remembered functions, end to end: a count and its value in each place.
    pub remembered: *const [f64; 2],
    /// The number of events of each channel.
    pub fired: *mut u64,
    /// Counts the entry into the loop in place of a channel.
    pub entries: u64,
}

/// It takes the registers and the cells.
pub type LoopEntry = unsafe extern "C" fn(*mut f64, *const f64, *mut Progress);

/// Counts more `events` of a loop, and gives its code if it has some or has now earned it. The code
/// holds the address of the changes, so `compiled` must belong to their owner.
#[inline(always)]
pub fn loop_code<'a>(
    compiled: &Compiled,
    (events, length): (u32, usize),
    program: &Program,
    describe: impl FnOnce() -> EventLoop<'a>,
) -> Option<LoopEntry> {
    let code = match compiled.code.get() {
        Some(code) => code,
        None if program.compiling == Compiling::Never => return None,
        None => {
            let events = compiled.runs.load(Relaxed).saturating_add(events);
            compiled.runs.store(events, Relaxed);
            let is_hot = events as usize > COST.0 + COST.1 * length;
            (is_hot || program.compiling == Compiling::AtOnce).then_some(())?;
            compiled.code.get_or_init(|| {
                let of = describe();
                is_native(of.routine, &program.graphs).then_some(())?;
                compile_function(|builder| of.translate(program, builder))
            })
        }
    };
    // SAFETY: `translate` has made a function of this type there.
    Some(unsafe { std::mem::transmute::<usize, LoopEntry>(code.as_ref()?.address) })
}

impl Translation<'_, '_> {
    fn field(&mut self, progress: Value, offset: usize, of: Type) -> Value {
        self.builder.ins().load(of, MemFlagsData::trusted(), progress, offset as i32)
    }

    fn store(&mut self, value: Value, address: Value, offset: usize) {
        self.builder.ins().store(MemFlagsData::trusted(), value, address, offset as i32);
    }

    /// The address of an element of `bytes` bytes.
    fn address(&mut self, array: Value, index: Value, bytes: usize) -> Value {
        let offset = if bytes.is_power_of_two() {
            let shift = self.builder.ins().iconst(I64, i64::from(bytes.ilog2()));
            self.builder.ins().ishl(index, shift)
        } else {
            let bytes = self.builder.ins().iconst(I64, bytes as i64);
            self.builder.ins().imul(index, bytes)
        };
        self.builder.ins().iadd(array, offset)
    }

    /// The address of an element of the array that a field points to.
    fn address_in(&mut self, progress: Value, offset: usize, index: Value, bytes: usize) -> Value {
        let array = self.field(progress, offset, I64);
        self.address(array, index, bytes)
    }

    fn stop_if(&mut self, a: Value, test: FloatCC, b: Value) {
        let holds = self.builder.ins().fcmp(test, a, b);
        self.rare_if(holds);
    }

    fn next_integer(&mut self, value: Value) -> Value {
        let one = self.builder.ins().iconst(I64, 1);
        self.builder.ins().iadd(value, one)
    }
}

impl EventLoop<'_> {
    fn translate(&self, program: &Program, builder: &mut FunctionBuilder) {
        builder.func.signature.params = vec![AbiParam::new(I64); 3];
        let [entry, head] = [(); 2].map(|()| builder.create_block());
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let [registers, cells, progress] = std::array::from_fn(|k| builder.block_params(entry)[k]);
        // With no flow and nothing to interpret, the last three arguments are not read.
        let arguments = [registers, cells, progress, progress, progress];
        let this = &mut Translation::new(builder, &program.graphs, arguments);

        let entries = this.builder.ins().iconst(I64, offset_of!(Progress, entries) as i64);
        let mut carried = vec![
            this.field(progress, offset_of!(Progress, now), F64),
            this.field(progress, offset_of!(Progress, used), I64),
            this.builder.ins().iadd(progress, entries),
        ];
        carried.extend(self.counts.clone().map(|register| this.read(register)));
        let jump = |this: &mut Translation, values: &[Value]| {
            let arguments: Vec<_> = values.iter().map(|&value| BlockArg::Value(value)).collect();
            this.builder.ins().jump(head, &arguments);
        };
        jump(this, &carried);
        for value in &mut carried {
            let of = this.builder.func.dfg.value_type(*value);
            *value = this.builder.append_block_param(head, of);
        }
        this.builder.switch_to_block(head);
        let (&[now, used, fired], counts) = carried.split_first_chunk().expect("it has three");
        this.values.extend(self.counts.clone().zip(counts.iter().copied()));
        self.check_state(this, progress);

        for (register, &count) in self.counts.clone().zip(counts) {
            this.store(count, registers, 8 * register as usize);
        }
        this.store(now, progress, offset_of!(Progress, now));
        this.store(used, progress, offset_of!(Progress, used));
        let before = this.field(fired, 0, I64);
        let after = this.next_integer(before);
        this.store(after, fired, 0);

        let (time, channel) = self.draw(this, progress, now, used);
        let fired = this.address_in(progress, offset_of!(Progress, fired), channel, 8);
        let mut next = vec![time, this.next_integer(used), fired];
        let changes = this.builder.ins().iconst(I64, self.changes.as_ptr() as i64);
        let row = this.address(changes, channel, 8 * self.stride);
        for (place, &count) in counts.iter().enumerate() {
            let by = this.field(row, 8 * place, F64);
            next.push(this.builder.ins().fadd(count, by));
        }
        jump(this, &next);

        this.builder.switch_to_block(this.rare);
        this.builder.ins().return_(&[]);
        this.builder.seal_all_blocks();
    }

    /// Computes the sums, and stops unless all is remembered and as it should be.
    fn check_state(&self, this: &mut Translation, progress: Value) {
        for (table, &[count, output]) in self.remembered.iter().enumerate() {
            let (count, lift) =
                (this.read(count), this.builder.ins().f64const((1u64 << 52) as f64));
            let lifted = this.builder.ins().fadd(count, lift);
            let bits = this.builder.ins().bitcast(I64, MemFlagsData::new(), lifted);
            let mask = this.builder.ins().iconst(I64, self.places as i64 - 1);
            let place = this.builder.ins().band(bits, mask);
            let place = this.address_in(progress, offset_of!(Progress, remembered), place, 16);
            let [key, value] = [0, 8].map(|k| this.field(place, 16 * self.places * table + k, F64));
            this.stop_if(key, FloatCC::NotEqual, count);
            this.values.insert(output, value);
        }
        for instruction in self.routine.code() {
            let value = this.compute(instruction);
            this.values.insert(instruction.out, value);
        }
        let (alarm, zero) = (this.read(self.alarm), this.builder.ins().f64const(0.0));
        this.stop_if(alarm, FloatCC::NotEqual, zero);
    }

    /// The time and the channel of the next candidate. It stops unless that is an event to fire.
    fn draw(
        &self,
        this: &mut Translation,
        progress: Value,
        now: Value,
        used: Value,
    ) -> (Value, Value) {
        let end = this.field(progress, offset_of!(Progress, end), I64);
        let is_spent = this.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, used, end);
        this.rare_if(is_spent);
        let (&total, sums) = self.sums.split_last().expect("a channel is looped");
        let total = this.read(total);
        let [least, most] =
            [self.totals.start, self.totals.end].map(|x| this.builder.ins().f64const(x));
        this.stop_if(total, FloatCC::UnorderedOrLessThan, least);
        this.stop_if(total, FloatCC::GreaterThanOrEqual, most);
        let [wait, fraction] =
            [offset_of!(Progress, waits), offset_of!(Progress, fractions)].map(|array| {
                let address = this.address_in(progress, array, used, 8);
                this.field(address, 0, F64)
            });
        let target = this.builder.ins().fmul(fraction, total);
        let mut passed = vec![];
        for &sum in sums {
            let sum = this.read(sum);
            let is_passed = this.builder.ins().fcmp(FloatCC::LessThanOrEqual, sum, target);
            passed.push(this.builder.ins().uextend(I64, is_passed));
        }
        while passed.len() > 1 {
            let add = |pair: &[Value]| {
                pair.get(1).map_or(pair[0], |&b| this.builder.ins().iadd(pair[0], b))
            };
            passed = passed.chunks(2).map(add).collect();
        }
        let channel = passed.pop().unwrap_or_else(|| this.builder.ins().iconst(I64, 0));

        let wait = this.builder.ins().fdiv(wait, total);
        let time = this.builder.ins().fadd(now, wait);
        let limit = this.field(progress, offset_of!(Progress, limit), F64);
        this.stop_if(time, FloatCC::GreaterThan, limit);
        for (&squeeze, &sum) in self.squeezes.iter().zip(self.sums).filter(|(a, b)| a != b) {
            let [lower, upper] = [squeeze, sum].map(|register| this.read(register));
            let is_above = this.builder.ins().fcmp(FloatCC::LessThanOrEqual, lower, target);
            let is_below = this.builder.ins().fcmp(FloatCC::LessThan, target, upper);
            let is_in_doubt = this.builder.ins().band(is_above, is_below);
            this.rare_if(is_in_doubt);
        }
        if self.looped.count_ones() as usize != self.sums.len() {
            let [others, one] = [!self.looped as i64, 1].map(|k| this.builder.ins().iconst(I64, k));
            let shifted = this.builder.ins().ushr(others, channel);
            let is_other = this.builder.ins().band(shifted, one);
            this.rare_if(is_other);
        }
        let address = this.address_in(progress, offset_of!(Progress, times), used, 8);
        this.store(time, address, 0);
        let address = this.address_in(progress, offset_of!(Progress, channels), used, 4);
        this.builder.ins().istore32(MemFlagsData::trusted(), channel, address, 0);
        (time, channel)
    }
}
