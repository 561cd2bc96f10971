//! The thread for the second generation's code search, which would otherwise delay other records
//! and let a radio's ring fill.

use std::sync::Arc;
use std::thread::JoinHandle;

use crossbeam_channel::{Receiver, Sender, TrySendError, bounded, unbounded};
use dump406_dsp::sgb::{Burst, Job};
use dump406_receiver::host::{NewSearcher, NewWorker, SearchWorker};

/// Each holds over a second of baseband, or a megabyte.
const MAX_WAITING_JOBS: usize = 4;

/// Why a burst may have been missed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    /// A job was dropped, since a radio cannot wait.
    Behind,
    /// The thread panicked, and another has taken its place.
    Died,
}

/// Makes a worker for each of an input's streams. All report their trouble to one channel.
pub fn workers(is_live: bool) -> (NewWorker, Receiver<Trouble>) {
    let (sender, troubles) = bounded(MAX_WAITING_JOBS);
    let new_worker = move |new_searcher: NewSearcher| -> Box<dyn SearchWorker> {
        let new_task = move || -> Task<Job, Burst> {
            let mut searcher = new_searcher();
            Box::new(move |job| searcher.run(&job))
        };
        Box::new(Supervisor::new(Box::new(new_task), is_live, sender.clone()))
    };
    (Arc::new(new_worker), troubles)
}

type Task<In, Out> = Box<dyn FnMut(In) -> Option<Out> + Send>;
type NewTask<In, Out> = Box<dyn Fn() -> Task<In, Out> + Send>;

/// Keeps a thread at a task, and replaces it if it dies.
struct Supervisor<In, Out> {
    new_task: NewTask<In, Out>,
    running: Option<(Sender<In>, JoinHandle<()>)>,
    /// No more results can be waiting than jobs were, so the channel needs no bound of its own.
    result_sender: Sender<Out>,
    results: Receiver<Out>,
    is_live: bool,
    troubles: Sender<Trouble>,
}

impl<In: Send + 'static, Out: Send + 'static> Supervisor<In, Out> {
    fn new(new_task: NewTask<In, Out>, is_live: bool, troubles: Sender<Trouble>) -> Self {
        let (result_sender, results) = unbounded();
        Self {
            new_task,
            running: None,
            result_sender,
            results,
            is_live,
            troubles,
        }
    }

    fn jobs(&mut self) -> &Sender<In> {
        let start = || {
            let (jobs, waiting) = bounded(MAX_WAITING_JOBS);
            let task = (self.new_task)();
            let results = self.result_sender.clone();
            let work = move || {
                waiting
                    .iter()
                    .filter_map(task)
                    .for_each(|result| _ = results.send(result))
            };
            (jobs, std::thread::spawn(work))
        };
        &self.running.get_or_insert_with(start).0
    }

    fn send(&mut self, job: In) {
        let sent = if self.is_live {
            self.jobs().try_send(job)
        } else {
            self.jobs().send(job).map_err(TrySendError::from)
        };
        match sent {
            Ok(()) => {}
            Err(TrySendError::Full(_)) => _ = self.troubles.try_send(Trouble::Behind),
            Err(TrySendError::Disconnected(job)) => {
                self.join();
                // A new thread has room, and has taken no job that it could die of.
                _ = self.jobs().send(job);
            }
        }
    }

    /// Waits for the thread to end, and reports it if it died.
    fn join(&mut self) {
        let Some((jobs, thread)) = self.running.take() else {
            return;
        };
        drop(jobs);
        if thread.join().is_err() {
            _ = self.troubles.try_send(Trouble::Died);
        }
    }

    fn take_results(&mut self) -> Vec<Out> {
        if self
            .running
            .as_ref()
            .is_some_and(|(_, thread)| thread.is_finished())
        {
            self.join();
        }
        self.results.try_iter().collect()
    }
}

impl SearchWorker for Supervisor<Job, Burst> {
    fn submit(&mut self, job: Job) {
        self.send(job);
    }

    fn poll(&mut self) -> Vec<Burst> {
        self.take_results()
    }

    fn finish(&mut self) -> Vec<Burst> {
        self.join();
        self.take_results()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thread_that_dies_is_reported_and_replaced() {
        let (sender, troubles) = bounded(4);
        let task = || -> Task<u32, u32> { Box::new(|job| Some(100 / job)) };
        let mut supervisor = Supervisor::new(Box::new(task), false, sender);
        supervisor.send(50);
        supervisor.send(0);
        let mut results = Vec::new();
        while troubles.is_empty() {
            results.extend(supervisor.take_results());
            std::thread::yield_now();
        }
        supervisor.send(25);
        supervisor.join();
        results.extend(supervisor.take_results());
        assert_eq!(results, [2, 4]);
        assert_eq!(troubles.try_iter().collect::<Vec<_>>(), [Trouble::Died]);
    }

    #[test]
    fn a_radio_drops_jobs_instead_of_waiting_and_says_so() {
        let (sender, troubles) = bounded(4);
        let (release, gate) = bounded::<()>(0);
        let task = move || -> Task<u32, u32> {
            let gate = gate.clone();
            Box::new(move |job| gate.recv().is_err().then_some(job))
        };
        let mut supervisor = Supervisor::new(Box::new(task), true, sender);
        (0..7).for_each(|job| supervisor.send(job));
        drop(release);
        supervisor.join();
        assert_eq!(supervisor.take_results()[..4], [0, 1, 2, 3]);
        assert_eq!(troubles.try_recv(), Ok(Trouble::Behind));
    }
}
