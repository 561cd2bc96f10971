//! Ctrl-C and SIGTERM: the first asks for an orderly end, and the second ends the program at once.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// If an output is blocked for good, the program ends this long after being asked to.
const GRACE_PERIOD: Duration = Duration::from_secs(4);
/// How long it then waits for its warning to be written.
const WARNING_TIMEOUT: Duration = Duration::from_millis(100);
/// A signal handler can only set a flag, so the flag is polled.
const POLL_INTERVAL: Duration = Duration::from_millis(250);

static ASKED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

pub fn is_asked() -> bool {
    ASKED.load(Ordering::Relaxed)
}

/// Ends the run as Ctrl-C would.
pub fn ask() {
    ASKED.store(true, Ordering::Relaxed);
}

/// What ends one input. The default is the end of the run.
#[derive(Clone, Debug)]
pub struct Switch(Arc<AtomicBool>);

impl Default for Switch {
    fn default() -> Self {
        Self(ASKED.clone())
    }
}

impl Switch {
    /// One that leaves the run going.
    pub fn separate() -> Self {
        Self(Arc::default())
    }

    pub fn ask(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn is_asked(&self) -> bool {
        self.0.load(Ordering::Relaxed) || is_asked()
    }
}

/// Returns when the run is asked to end.
pub fn wait() {
    while !is_asked() {
        std::thread::sleep(POLL_INTERVAL);
    }
}

/// A run that has to be cut short ends with `status`.
pub fn catch_signals(status: i32) -> std::io::Result<()> {
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_shutdown(signal, status, ASKED.clone())?;
        flag::register(signal, ASKED.clone())?;
    }
    // A limit on file size is then an error like a full disk, and not the end.
    #[cfg(unix)]
    flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
    std::thread::spawn(move || {
        wait();
        std::thread::sleep(GRACE_PERIOD);
        // The log may be blocked as well.
        std::thread::spawn(|| {
            tracing::warn!("an output is blocked or slow, so what was waiting for it is lost")
        });
        std::thread::sleep(WARNING_TIMEOUT);
        signal_hook::low_level::exit(status);
    });
    Ok(())
}
