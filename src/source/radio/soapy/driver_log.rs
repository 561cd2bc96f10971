//! Catches SoapySDR's log. It often holds the only hint of why a radio is missing, and left alone
//! it would be written from the radio's thread to a terminal that may be blocked.

use std::sync::{Mutex, MutexGuard, Once, PoisonError};

const MAX_LINES: usize = 16;

static ERRORS: Mutex<Vec<String>> = Mutex::new(Vec::new());

struct Logger;

impl log::Log for Logger {
    fn enabled(&self, metadata: &log::Metadata) -> bool {
        metadata.target().starts_with("soapysdr")
    }

    fn log(&self, record: &log::Record) {
        let mut errors = errors();
        if self.enabled(record.metadata()) && errors.len() < MAX_LINES {
            errors.push(record.args().to_string());
        }
    }

    fn flush(&self) {}
}

/// The errors since the last restart.
pub fn errors() -> MutexGuard<'static, Vec<String>> {
    ERRORS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Forgets the errors so far. The first call also starts to catch them.
pub fn restart() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        if log::set_logger(&Logger).is_ok() {
            log::set_max_level(log::LevelFilter::Error);
        }
        soapysdr::configure_logging();
    });
    errors().clear();
}
