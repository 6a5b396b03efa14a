//! Runs each job in a process of its own, and keeps the results.

use std::collections::HashMap;
use std::error::Error;
use std::process::{Command, Stdio};
use std::rc::Rc;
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

/// The runs of each job, in one pass over a section.
type Pass = HashMap<Job, Result<Vec<Vec<f64>>, Failure>>;

/// All passes over one section.
#[derive(Default)]
pub(crate) struct Samples(Vec<Rc<Pass>>);

impl Samples {
    /// Goes through the jobs that are `wanted` once for each run, so that a slow minute affects every engine.
    pub(crate) fn add_pass(
        &mut self,
        section: Section,
        runs: usize,
        wanted: impl Fn(Job) -> bool,
    ) -> Result<(), Box<dyn Error>> {
        let jobs: Vec<_> =
            jobs(section).into_iter().enumerate().filter(|it| wanted(it.1)).collect();
        let mut pass: Pass = jobs.iter().map(|it| (it.1, Ok(Vec::new()))).collect();
        for run in 1..=runs {
            for &(index, job) in jobs.iter().filter(|it| run == 1 || it.1.is_repeated()) {
                let Some(Ok(so_far)) = pass.get_mut(&job) else { continue };
                eprint!("[pass {}, {section:?}, run {run}/{runs}] {job:?}: ", self.0.len() + 1);
                match launch(section, index, job)? {
                    Ok(numbers) => {
                        eprintln!("{:.1}", numbers[0]);
                        so_far.push(numbers);
                    }
                    Err(failure) => {
                        eprintln!("{failure}");
                        pass.insert(job, Err(failure));
                    }
                }
            }
        }
        self.0.push(Rc::new(pass));
        Ok(())
    }

    /// Those of all passes.
    pub(crate) fn runs(&self, job: Job) -> Vec<&[f64]> {
        self.0.iter().flat_map(|pass| pass[&job].iter().flatten()).map(Vec::as_slice).collect()
    }

    /// The median of the passes' medians.
    pub(crate) fn median(&self, job: Job, column: usize) -> Result<f64, Failure> {
        let of_pass = |pass: &Rc<Pass>| {
            let runs = pass[&job].as_ref().map_err(|&failure| failure)?;
            Ok(percentile(runs.iter().map(|numbers| numbers[column]), 50))
        };
        let medians: Result<Vec<_>, _> = self.0.iter().map(of_pass).collect();
        Ok(percentile(medians?.into_iter(), 50))
    }

    /// The median of a job that cannot fail without ending the comparison.
    pub(crate) fn own(&self, job: Job, column: usize) -> f64 {
        self.median(job, column).expect("only a peer's failure is kept")
    }

    /// Has `ratio` work out its figure from each pass alone.
    pub(crate) fn ratio(&self, ratio: impl Fn(&Self) -> f64) -> Ratio {
        Ratio::of(self.0.iter().map(|pass| ratio(&Self(vec![Rc::clone(pass)]))).collect())
    }

    /// The time of the first job over that of the second.
    pub(crate) fn quotient(&self, [first, second]: [Job; 2], column: usize) -> Ratio {
        self.ratio(|pass| pass.own(first, column) / pass.own(second, column))
    }
}

/// A ratio as each pass has given it, sorted. It displays as the median, with the range if there are several.
pub(crate) struct Ratio(Vec<f64>);

impl Ratio {
    fn of(mut passes: Vec<f64>) -> Self {
        passes.sort_by(f64::total_cmp);
        Self(passes)
    }

    pub(crate) fn median(&self) -> f64 {
        percentile(self.0.iter().copied(), 50)
    }
}

impl fmt::Display for Ratio {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let usual = match self.median() {
            ..2.0 => 2,
            ..10.0 => 1,
            _ => 0,
        };
        let digits = f.precision().unwrap_or(usual);
        write!(f, "{:.digits$}x", self.median())?;
        match self.0[..] {
            [least, .., most] => write!(f, " ({least:.digits$}–{most:.digits$})"),
            _ => Ok(()),
        }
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
