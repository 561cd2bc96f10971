//! The functions of hackrf.h that SoapyHackRF uses.

use std::ffi::{c_char, c_void};
use std::ptr::{dangling_mut, null_mut};
use std::sync::Mutex;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::JoinHandle;

use dump406_dsp::format::Encoding;

use crate::{CENTRE_HZ, RATE_HZ, STREAMING, constant, copy_text, is, note, noted, play};

const NOT_FOUND: i32 = -5;
const STREAMING_STOPPED: i32 = -1003;
const BUFFER_BYTES: i32 = 256 * 1024;

static THREAD: Mutex<Option<JoinHandle<()>>> = Mutex::new(None);

#[repr(C)]
pub struct DeviceList {
    arrays: [*mut c_void; 3],
    count: i32,
    usb_devices: *mut c_void,
    usb_count: i32,
}

#[repr(C)]
pub struct Transfer {
    device: *mut c_void,
    buffer: *mut u8,
    length: i32,
    valid_length: i32,
    rx_context: *mut c_void,
    tx_context: *mut c_void,
}

noted! {
    hackrf_set_amp_enable(u8);
    hackrf_set_antenna_enable(u8);
    hackrf_set_baseband_filter_bandwidth(u32);
    hackrf_set_lna_gain(u32);
    hackrf_set_vga_gain(u32);
    hackrf_set_txvga_gain(u32);
}

constant! {
    hackrf_init -> i32 = 0;
    hackrf_exit -> i32 = 0;
    hackrf_close -> i32 = hackrf_stop_rx();
    hackrf_board_id_read -> i32 = 0;
    hackrf_board_id_name -> *const c_char = c"Stand-in HackRF".as_ptr();
    hackrf_error_name -> *const c_char = c"stand-in error".as_ptr();
    hackrf_si5351c_read -> i32 = 0;
    hackrf_is_streaming -> i32 = if STREAMING.load(SeqCst) { 1 } else { STREAMING_STOPPED };
    hackrf_start_tx -> i32 = note("hackrf_start_tx", "");
    hackrf_stop_tx -> i32 = 0;
    hackrf_compute_baseband_filter_bw -> u32 = 1_750_000;
    hackrf_compute_baseband_filter_bw_round_down_lt -> u32 = 1_750_000;
}

#[unsafe(no_mangle)]
pub extern "C" fn hackrf_device_list() -> Box<DeviceList> {
    Box::new(DeviceList {
        arrays: [null_mut(); 3],
        count: i32::from(!is("absent")),
        usb_devices: null_mut(),
        usb_count: 0,
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn hackrf_device_list_free(_: Box<DeviceList>) {}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hackrf_device_list_open(
    _: *mut DeviceList,
    _: i32,
    device: *mut *mut c_void,
) -> i32 {
    unsafe { hackrf_open_by_serial(std::ptr::null(), device) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hackrf_open_by_serial(_: *const c_char, device: *mut *mut c_void) -> i32 {
    if ["absent", "forbidden", "busy"].into_iter().any(is) {
        return NOT_FOUND;
    }
    unsafe { *device = dangling_mut() };
    0
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hackrf_version_string_read(
    _: *mut c_void,
    version: *mut c_char,
    _: u8,
) -> i32 {
    unsafe { copy_text(c"stand-in", version) };
    0
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hackrf_board_partid_serialno_read(
    _: *mut c_void,
    numbers: *mut [u32; 6],
) -> i32 {
    unsafe { *numbers = [0, 0, 0, 0, 0, 0x406] };
    0
}

#[unsafe(no_mangle)]
pub extern "C" fn hackrf_set_freq(_: *mut c_void, hz: u64) -> i32 {
    CENTRE_HZ.store(hz, SeqCst);
    note("hackrf_set_freq", hz)
}

#[unsafe(no_mangle)]
pub extern "C" fn hackrf_set_sample_rate(_: *mut c_void, hz: f64) -> i32 {
    RATE_HZ.store(hz as u64, SeqCst);
    note("hackrf_set_sample_rate", hz)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hackrf_start_rx(
    _: *mut c_void,
    callback: unsafe extern "C" fn(*mut Transfer) -> i32,
    context: *mut c_void,
) -> i32 {
    STREAMING.store(true, SeqCst);
    let context = context.expose_provenance();
    let deliver = move |buffer: &mut [u8]| {
        let mut transfer = Transfer {
            device: dangling_mut(),
            buffer: buffer.as_mut_ptr(),
            length: BUFFER_BYTES,
            valid_length: BUFFER_BYTES,
            rx_context: std::ptr::with_exposed_provenance_mut(context),
            tx_context: null_mut(),
        };
        unsafe { callback(&raw mut transfer) };
    };
    *THREAD.lock().unwrap() = Some(std::thread::spawn(move || {
        play(Encoding::I8, BUFFER_BYTES as usize, deliver)
    }));
    0
}

#[unsafe(no_mangle)]
pub extern "C" fn hackrf_stop_rx() -> i32 {
    STREAMING.store(false, SeqCst);
    THREAD
        .lock()
        .unwrap()
        .take()
        .map_or(0, |thread| i32::from(thread.join().is_err()))
}
