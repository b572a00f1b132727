//! How much more memory the system will give this process, as Linux tells it.
//!
//! Where these files are missing, no limit is known.

use std::fs::read_to_string;
use std::path::Path;

use super::Bytes;

/// The files of a control group, in each version: where they are mounted, the limit, the use, and
/// the rows of `memory.stat` for cached files, which the kernel gives up before it kills.
const VERSIONS: [(&str, &str, &str, [&str; 2]); 2] = [
    ("", "memory.max", "memory.current", ["active_file ", "inactive_file "]),
    (
        "memory",
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ["total_active_file ", "total_inactive_file "],
    ),
];
/// The first version writes a number near 2^63 for no limit.
const UNLIMITED: u64 = 1 << 60;

pub fn room() -> Bytes {
    room_under(Path::new("/"))
}

fn room_under(root: &Path) -> Bytes {
    let read = |path: &str| read_to_string(root.join(path)).unwrap_or_default();
    let (limits, machine) = (read("proc/self/limits"), read("proc/meminfo"));
    let left = |limit: &str, used: &str| {
        let limit = number(&limits, limit)?;
        Some(limit.saturating_sub(1024 * number(&read("proc/self/status"), used)?))
    };
    let mapped = [left("Max address space", "VmSize:"), left("Max data size", "VmData:")];
    let swap = number(&machine, "SwapFree:").unwrap_or(0);
    let available = number(&machine, "MemAvailable:").map(|free| 1024 * (free + swap));
    let resident = [available, room_in_groups(root, &read("proc/self/cgroup"))];
    let least = |rooms: [Option<u64>; 2]| {
        rooms.into_iter().flatten().min().and_then(|room| room.try_into().ok())
    };
    let [mapped, resident] = [mapped, resident].map(|rooms| least(rooms).unwrap_or(usize::MAX));
    Bytes { mapped, resident }
}

/// The least that any of the process's control groups, or one above it, has left.
fn room_in_groups(root: &Path, groups: &str) -> Option<u64> {
    let groups = groups.lines().filter_map(|line| line.split_once(':')?.1.split_once(':'));
    let rooms = groups.filter_map(|(controllers, group)| {
        let (mount, limit, usage, cached) = VERSIONS
            .into_iter()
            .find(|(mount, ..)| controllers.split(',').any(|one| one == *mount))?;
        let room = |group: &Path| {
            let folder = root.join("sys/fs/cgroup").join(mount).join(group);
            let read = |name| read_to_string(folder.join(name)).unwrap_or_default();
            let limit = number(&read(limit), "").filter(|&limit| limit < UNLIMITED)?;
            let stat = read("memory.stat");
            let cached: u64 = cached.into_iter().filter_map(|row| number(&stat, row)).sum();
            Some((limit + cached).saturating_sub(number(&read(usage), "").unwrap_or(0)))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(room).min()
    });
    rooms.min()
}

/// The first number in the line that starts with a label.
fn number(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn room_with(name: &str, files: &[(&str, &str)]) -> (usize, usize) {
        let root = std::env::temp_dir().join(format!("pointproc-{}-{name}", std::process::id()));
        for (path, text) in [("proc/meminfo", "MemAvailable: 90 kB\nSwapFree: 10 kB")]
            .iter()
            .chain(files)
            .map(|(path, text)| (root.join(path), text))
        {
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        let Bytes { mapped, resident } = room_under(&root);
        std::fs::remove_dir_all(root).unwrap();
        (mapped, resident)
    }

    #[test]
    fn the_tightest_limit_counts() {
        let limits = "Max data size  unlimited  unlimited\nMax address space  5000  unlimited";
        let capped = [("proc/self/limits", limits), ("proc/self/status", "VmSize:\t 2 kB")];
        assert_eq!(room_with("capped", &capped), (2952, 102_400));
        let job = [
            ("proc/self/cgroup", "0::/job/step\n"),
            ("sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("sys/fs/cgroup/job/memory.max", "9000\n"),
            ("sys/fs/cgroup/job/memory.current", "5000\n"),
            ("sys/fs/cgroup/job/memory.stat", "file 7\ninactive_file 300\nactive_file 20\n"),
        ];
        assert_eq!(room_with("job", &job), (usize::MAX, 4320));
        let container = [
            ("proc/self/cgroup", "5:cpu:/other\n4:memory:/docker/unseen\n0::/\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "9000\n"),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "1000\n"),
        ];
        assert_eq!(room_with("container", &container), (usize::MAX, 8000));
    }
}
