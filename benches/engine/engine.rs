//! Criterion benchmarks of the interpreter, the queues and each sampler.

#[path = "../../rust/engine/tests/ready/mod.rs"]
mod ready;

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use pointproc_engine::Request;
use pointproc_engine::program::Compiling;
use pointproc_engine::queues::{Heap, Queue, Scan, Table};
use pointproc_engine::run::run;
use pointproc_engine::world::World;
use ready::{MODELS, methods, random, setup};

fn interpreter(criterion: &mut Criterion) {
    let (setup, request, observer) =
        (setup("morris_lecar()", Compiling::WhenHot), Request::until(1.0), &mut |_| true);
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
        let (setup, request) = (setup(model, Compiling::WhenHot), Request::until(t_end));
        let mut group = criterion.benchmark_group("sampler");
        group.sample_size(10);
        for method in methods(&setup) {
            let mut runs = (0..).map(|k| run(&setup, method, &request, random(k), &mut |_| true));
            group.bench_function(BenchmarkId::new(model, method.name), |b| b.iter(|| runs.next()));
        }
    }
}

criterion_group!(engine, interpreter, queues, samplers);
criterion_main!(engine);
