//! The native half of the Python package. Records cross as JSON, and `dump406/__init__.py` makes
//! dicts of them, so their keys are the program's.

use std::sync::{Mutex, PoisonError};

use dump406_receiver::message::{self, Kind, Position};
use dump406_receiver::{Complex32, Record, Signal};
use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde::Serialize;

fn value_error(cause: impl ToString) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

/// A beacon or a record, with the keys that the program adds to it.
#[derive(Serialize)]
struct Line<'a, T> {
    #[serde(skip_serializing_if = "Option::is_none")]
    kind: Option<Kind>,
    #[serde(flatten)]
    content: &'a T,
    #[serde(skip_serializing_if = "Option::is_none")]
    map_url: Option<String>,
}

fn json(
    kind: Option<Kind>,
    content: &impl Serialize,
    position: Option<Position>,
) -> PyResult<String> {
    let map_url = position.map(|position| position.map_url());
    serde_json::to_string(&Line {
        kind,
        content,
        map_url,
    })
    .map_err(value_error)
}

fn signal_named(name: &str) -> PyResult<Signal> {
    Signal::all()
        .find(|signal| signal.name() == name)
        .ok_or_else(|| {
            let names: Vec<&str> = Signal::all().map(Signal::name).collect();
            value_error(format!(
                "{name:?} is no signal; choose from {}",
                names.join(", ")
            ))
        })
}

#[pyfunction]
fn decode(text: &str) -> PyResult<String> {
    let beacon = message::decode(text).map_err(value_error)?;
    json(Some(beacon.kind()), &beacon, beacon.position)
}

/// It holds `None` once it has finished. The lock keeps two Python threads apart.
#[pyclass(frozen)]
struct Receiver(Mutex<Option<dump406_receiver::Receiver>>);

impl Receiver {
    /// Runs `work` without the GIL.
    fn run(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Option<dump406_receiver::Receiver>) -> Option<Vec<Record>> + Send,
    ) -> PyResult<Vec<String>> {
        let records =
            py.detach(|| work(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner)));
        let records =
            records.ok_or_else(|| value_error("the receiver has finished; make a new one"))?;
        records
            .iter()
            .map(|record| json(None, record, record.position()))
            .collect()
    }
}

#[pymethods]
impl Receiver {
    #[new]
    fn new(rate: f64, center: Option<f64>, audio: bool, signals: Vec<String>) -> PyResult<Self> {
        let mut builder = dump406_receiver::Receiver::builder(rate);
        if let Some(centre_hz) = center {
            builder = builder.centre_hz(centre_hz);
        }
        if audio {
            builder = builder.audio();
        }
        let signals = signals.iter().map(|name| signal_named(name));
        builder = builder.signals(signals.collect::<PyResult<Vec<_>>>()?);
        let receiver = builder.build().map_err(value_error)?;
        Ok(Self(Mutex::new(Some(receiver))))
    }

    fn push_iq(
        &self,
        py: Python<'_>,
        samples: PyReadonlyArray1<'_, Complex32>,
    ) -> PyResult<Vec<String>> {
        let samples = samples.as_slice().map_err(value_error)?;
        self.run(py, |receiver| Some(receiver.as_mut()?.push(samples)))
    }

    fn push_audio(
        &self,
        py: Python<'_>,
        samples: PyReadonlyArray1<'_, f32>,
    ) -> PyResult<Vec<String>> {
        let samples = samples.as_slice().map_err(value_error)?;
        self.run(py, |receiver| Some(receiver.as_mut()?.push_values(samples)))
    }

    fn finish(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.run(py, |receiver| Some(receiver.take()?.finish()))
    }
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{Receiver, decode};
}
