//! `texod farm --slurm` against stand-ins that do what Slurm's manuals say of the things under test.
//! `farm/tests/schedulers.sh` does the same against Slurm.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::{Outcome, Shell};

/// Refuses an array past `MAX_ARRAY_SIZE`, and the submission numbered `REFUSED`. It notes the others in `submitted`,
/// and their tasks in `queue`.
const SBATCH: &str = r#"
array=$SBATCH_ARRAY_INX id=$(($(wc -l <submitted) + 1))
for word; do
    case $word in --array=*) array=${word#*=} ;; --wait) SBATCH_WAIT=1 ;; esac
    script=$first first=$word
done
[ -z "$SBATCH_WAIT" ] || { echo "this would wait for ever" >&2; exit 1; }
last=${array#*-} last=${last%\%*}
if [ -n "$array" ] && [ "$last" -ge "${MAX_ARRAY_SIZE:-1001}" ]; then
    echo "sbatch: error: Batch job submission failed: Invalid job array specification" >&2
    exit 1
fi
[ "$id" != "$REFUSED" ] || { echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2; exit 1; }
echo "$*" >>submitted
task=0
while [ $task -le "${last:-0}" ]; do
    echo "$id ${array:+SLURM_ARRAY_JOB_ID=$id SLURM_ARRAY_TASK_ID=$task} SLURM_JOB_ID=$id sh $script $first" >>queue
    task=$((task + 1))
done
echo "$id"
"#;

/// Lists the queue unless a variable filters it, and then runs its tasks.
const SQUEUE: &str = r#"
[ -z "$SQUEUE_PARTITION$SQUEUE_STATES$SQUEUE_NAMES" ] || exit 0
while read -r id task; do
    echo "$id"
    env $task
done <queue
: >queue
"#;

const SCANCEL: &str = r#"[ -n "$SCANCEL_STATE" ] || echo "$*" >cancelled"#;
const SCONTROL: &str = r#"[ -n "$CONFIG" ] && printf 'ClusterName = test\n%s\n' "$CONFIG""#;

/// A scene of five regions and their merge, beside the stand-ins.
fn cluster() -> Shell {
    let shell = Shell::new();
    let scene = "Format 40 8 1 Translate 0 0 5 WorldBegin Sphere 1 -1 1 360 WorldEnd";
    for (name, text) in [("ball.rib", scene), ("submitted", ""), ("queue", "")] {
        fs::write(shell.path(name), text).unwrap();
    }
    // A file that this process has had open may be busy, in another test's child, when it is to be run.
    for (name, text) in [("sbatch", SBATCH), ("squeue", SQUEUE), ("scancel", SCANCEL), ("scontrol", SCONTROL)] {
        fs::write(shell.path("text"), format!("#!/bin/sh\n{text}\n")).unwrap();
        assert!(
            std::process::Command::new("cp").arg(shell.path("text")).arg(shell.path(name)).status().unwrap().success()
        );
        fs::set_permissions(shell.path(name), fs::Permissions::from_mode(0o755)).unwrap();
    }
    shell
}

fn farm(shell: &Shell, flags: &str, variables: &[(&str, &str)]) -> Outcome {
    let mut command = shell.command(&format!("farm ball.rib --regions 5 --slurm {flags}"));
    let path = format!("{}:{}", shell.path("").display(), std::env::var("PATH").unwrap());
    Outcome::of(command.env_clear().env("PATH", path).envs(variables.iter().copied()))
}

/// The options of each submission that start like one of these.
fn submitted(shell: &Shell, starts: &[&str]) -> Vec<String> {
    let is_wanted = |word: &&str| starts.iter().any(|start| word.starts_with(start));
    let lines = fs::read_to_string(shell.path("submitted")).unwrap();
    lines.lines().map(|line| line.split(' ').filter(is_wanted).collect::<Vec<_>>().join(" ")).collect()
}

#[track_caller]
fn finished(flags: &str, variables: &[(&str, &str)]) -> Shell {
    let shell = cluster();
    let outcome = farm(&shell, flags, variables);
    assert!(outcome.status == Some(0) && shell.path("ball.tif").exists(), "{variables:?}: {}", outcome.stderr);
    shell
}

#[test]
fn the_users_filters_on_the_queue_do_not_end_the_wait() {
    finished("--wait", &[("SQUEUE_PARTITION", "other"), ("SQUEUE_STATES", "CD"), ("SQUEUE_NAMES", "mine")]);
}

#[test]
fn telling_sbatch_to_wait_waits_for_the_whole_job() {
    finished("", &[("SBATCH_WAIT", "1")]);
    finished("--sbatch=--wait", &[]);
}

#[test]
fn the_users_variables_for_sbatch_are_not_overridden() {
    let named = |variables| submitted(&finished("--wait", variables), &["--job-name"]);
    assert_eq!(named(&[]), ["--job-name=texod-ball"; 2]);
    assert_eq!(named(&[("SBATCH_JOB_NAME", "mine")]), [""; 2]);
}

#[test]
fn arrays_are_as_small_as_the_cluster_needs() {
    let arrays = |size, config| {
        submitted(&finished("--wait", &[("MAX_ARRAY_SIZE", size), ("CONFIG", config)]), &["--array", "--dep"])
    };
    let of_three = ["--array=0-2", "--array=0-1", "--dependency=afterany:1:2 --array=0-0"];
    assert_eq!(arrays("3", "MaxArraySize            = 3"), of_three);
    assert_eq!(arrays("1001", "SchedulerParameters = bf_continue,max_array_tasks=3"), of_three);
    // Without an answer from `scontrol`, sbatch's refusals tell.
    assert_eq!(arrays("3", "")[..3], ["--array=0-1", "--array=0-1", "--array=0-0"]);
    for config in ["MaxArraySize = 0", ""] {
        assert_eq!(arrays("0", config), ["", "", "", "", "", "--dependency=afterany:1:2:3:4:5"]);
    }
}

#[test]
fn a_throttle_holds_for_the_whole_job() {
    let want = ["--array=0-2%2", "--dependency=afterany:1 --array=0-1%2", "--dependency=afterany:2 --array=0-0%2"];
    for (flags, variable) in [
        ("--sbatch=--array=0-99%2", ""),
        ("--sbatch=--array=%2", "0-9%7"),
        ("--sbatch=-a --sbatch=1-4%2", ""),
        ("--sbatch=-a0%2", ""),
        ("", "0-9%2"),
    ] {
        let shell =
            finished(&format!("--wait {flags}"), &[("CONFIG", "MaxArraySize = 3"), ("SBATCH_ARRAY_INX", variable)]);
        assert_eq!(submitted(&shell, &["--array", "--dep", "-a"]), want, "{flags}");
    }
}

#[test]
fn the_users_dependency_holds_for_every_array() {
    let shell = finished("--wait --sbatch=-d --sbatch=afterok:77", &[]);
    assert_eq!(submitted(&shell, &["--dep", "-d"]), ["--dependency=afterok:77", "--dependency=afterok:77,afterany:1"]);
}

#[test]
fn what_would_be_lost_on_the_way_to_the_tasks_is_said_before_any_is_submitted() {
    for (flags, variables, message) in [
        ("--sbatch=--array=0-3 --strict", &[][..], "the array \"0-3\" is ignored"),
        ("--sbatch=--array=%many", &[], "needs a number of tasks"),
        ("--strict", &[("SBATCH_EXPORT", "NONE"), ("TEXOD_TOKEN", "secret")], "will not see TEXOD_TOKEN"),
    ] {
        let shell = cluster();
        let outcome = farm(&shell, flags, variables);
        assert!(outcome.status == Some(1) && outcome.stderr.contains(message), "{}", outcome.stderr);
        assert!(submitted(&shell, &[]).is_empty());
    }
}

#[test]
fn a_refusal_cancels_the_earlier_arrays_whatever_the_users_filters() {
    let shell = cluster();
    let outcome = farm(&shell, "", &[("REFUSED", "2"), ("SCANCEL_STATE", "RUNNING")]);
    assert!(outcome.status == Some(1) && outcome.stderr.contains("QOSMaxSubmitJobPerUserLimit"), "{}", outcome.stderr);
    assert_eq!(fs::read_to_string(shell.path("cancelled")).unwrap(), "1\n");
}
