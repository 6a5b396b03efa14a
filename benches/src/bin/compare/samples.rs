//! Runs each job in a process of its own, and keeps the results.

use std::collections::HashMap;
use std::error::Error;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fmt};

use wait_timeout::ChildExt;

use crate::job::{Job, Section, jobs};

/// How long a peer may take over one run, building included.
const PEER_LIMIT: Duration = Duration::from_secs(30);
const OWN_LIMIT: Duration = Duration::from_secs(600);

#[derive(Debug, Clone, Copy)]
pub(crate) enum Failure {
    StackOverflow,
    OutOfTime,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::StackOverflow => f.write_str("stack overflow"),
            Self::OutOfTime => write!(f, "over {} s", PEER_LIMIT.as_secs()),
        }
    }
}

/// The runs of one section's jobs.
pub(crate) struct Samples(HashMap<Job, Result<Vec<Vec<f64>>, Failure>>);

impl Samples {
    /// Goes through all jobs once for each run, so that a slow minute affects every engine.
    pub(crate) fn collect(section: Section, runs: usize) -> Result<Self, Box<dyn Error>> {
        let jobs = jobs(section);
        let mut samples: HashMap<_, _> = jobs.iter().map(|&job| (job, Ok(Vec::new()))).collect();
        for run in 1..=runs {
            for (index, &job) in jobs.iter().enumerate() {
                let Some(Ok(so_far)) = samples.get_mut(&job) else { continue };
                eprint!("[{section:?}, run {run}/{runs}, {}/{}] {job:?}: ", index + 1, jobs.len());
                match launch(section, index, job)? {
                    Ok(numbers) => {
                        eprintln!("{:.1}", numbers[0]);
                        so_far.push(numbers);
                    }
                    Err(failure) => {
                        eprintln!("{failure}");
                        samples.insert(job, Err(failure));
                    }
                }
            }
        }
        Ok(Self(samples))
    }

    pub(crate) fn runs(&self, job: Job) -> &[Vec<f64>] {
        self.0[&job].as_deref().unwrap_or_default()
    }

    pub(crate) fn median(&self, job: Job, column: usize) -> Result<f64, Failure> {
        let runs = self.0[&job].as_ref().map_err(|&failure| failure)?;
        Ok(percentile(runs.iter().map(|numbers| numbers[column]), 50))
    }

    /// The median of a job that cannot fail without ending the comparison.
    pub(crate) fn own(&self, job: Job, column: usize) -> f64 {
        self.median(job, column).expect("only a peer's failure is kept")
    }
}

pub(crate) fn percentile(values: impl Iterator<Item = f64>, percent: usize) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[(values.len() * percent).div_ceil(100) - 1]
}

fn launch(
    section: Section,
    index: usize,
    job: Job,
) -> Result<Result<Vec<f64>, Failure>, Box<dyn Error>> {
    let program =
        env::current_exe()?.with_file_name([job.worker(), env::consts::EXE_SUFFIX].concat());
    let arguments = match job.memory_argument() {
        Some(argument) => vec![argument],
        None => vec![format!("--only={section:?}").to_lowercase(), format!("--job={index}")],
    };
    let mut child = Command::new(program)
        .args(arguments)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()?;
    let is_late =
        child.wait_timeout(if job.is_a_peers() { PEER_LIMIT } else { OWN_LIMIT })?.is_none();
    if is_late {
        child.kill()?;
    }
    let output = child.wait_with_output()?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    if output.status.success() {
        let numbers =
            String::from_utf8(output.stdout)?.lines().map(str::parse).collect::<Result<_, _>>()?;
        Ok(Ok(numbers))
    } else if job.is_a_peers() && is_late {
        Ok(Err(Failure::OutOfTime))
    } else if job.is_a_peers() && complaint.contains("overflowed its stack") {
        Ok(Err(Failure::StackOverflow))
    } else {
        Err(format!("{job:?} failed with {}: {complaint}", output.status).into())
    }
}
