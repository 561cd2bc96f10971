//! The functions of rtl-sdr.h that SoapyRTLSDR and rtl_tcp use.

use std::ffi::{c_char, c_void};
use std::sync::atomic::Ordering::SeqCst;

use dump406_dsp::format::Encoding;

use crate::{CENTRE_HZ, RATE_HZ, STREAMING, constant, copy_text, is, note, noted, play};

const ACCESS_DENIED: i32 = -3;
const NO_DEVICE: i32 = -4;
const BUSY: i32 = -6;
const R820T: i32 = 5;
const GAINS_TENTHS_DB: [i32; 4] = [0, 207, 402, 496];

noted! {
    rtlsdr_set_agc_mode(i32);
    rtlsdr_set_bias_tee(i32);
    rtlsdr_set_direct_sampling(i32);
    rtlsdr_set_freq_correction(i32);
    rtlsdr_set_offset_tuning(i32);
    rtlsdr_set_testmode(i32);
    rtlsdr_set_tuner_bandwidth(u32);
    rtlsdr_set_tuner_gain(i32);
    rtlsdr_set_tuner_gain_mode(i32);
    rtlsdr_set_tuner_if_gain(i32);
    rtlsdr_set_xtal_freq(u32);
}

constant! {
    rtlsdr_get_device_count -> u32 = u32::from(!is("absent"));
    rtlsdr_get_device_name -> *const c_char = c"Stand-in RTL2832U".as_ptr();
    rtlsdr_get_index_by_serial -> i32 = 0;
    rtlsdr_get_tuner_type -> i32 = R820T;
    rtlsdr_get_center_freq -> u32 = CENTRE_HZ.load(SeqCst) as u32;
    rtlsdr_get_sample_rate -> u32 = RATE_HZ.load(SeqCst) as u32;
    rtlsdr_get_freq_correction -> i32 = 0;
    rtlsdr_get_tuner_gain -> i32 = 0;
    rtlsdr_close -> i32 = note("rtlsdr_close", "");
    rtlsdr_reset_buffer -> i32 = 0;
    rtlsdr_cancel_async -> i32 = i32::from(!STREAMING.swap(false, SeqCst));
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn rtlsdr_get_device_usb_strings(
    _: u32,
    maker: *mut c_char,
    product: *mut c_char,
    serial: *mut c_char,
) -> i32 {
    if is("forbidden") {
        return ACCESS_DENIED;
    }
    for (text, to) in [
        (c"Nobody", maker),
        (c"Stand-in", product),
        (c"00000406", serial),
    ] {
        unsafe { copy_text(text, to) };
    }
    0
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn rtlsdr_open(device: *mut *mut c_void, _: u32) -> i32 {
    let failures = [
        ("absent", NO_DEVICE),
        ("forbidden", ACCESS_DENIED),
        ("busy", BUSY),
    ];
    if let Some((_, code)) = failures.iter().find(|(state, _)| is(state)) {
        return *code;
    }
    unsafe { *device = std::ptr::dangling_mut() };
    0
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn rtlsdr_get_tuner_gains(_: *mut c_void, gains: *mut i32) -> i32 {
    if !gains.is_null() {
        unsafe { gains.copy_from(GAINS_TENTHS_DB.as_ptr(), GAINS_TENTHS_DB.len()) };
    }
    GAINS_TENTHS_DB.len() as i32
}

#[unsafe(no_mangle)]
pub extern "C" fn rtlsdr_set_center_freq(_: *mut c_void, hz: u32) -> i32 {
    CENTRE_HZ.store(hz.into(), SeqCst);
    note("rtlsdr_set_center_freq", hz)
}

#[unsafe(no_mangle)]
pub extern "C" fn rtlsdr_set_sample_rate(_: *mut c_void, hz: u32) -> i32 {
    const INVALID: i32 = -22;
    if !matches!(hz, 225_001..=300_000 | 900_001..=3_200_000) {
        return INVALID;
    }
    RATE_HZ.store(hz.into(), SeqCst);
    note("rtlsdr_set_sample_rate", hz)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn rtlsdr_read_async(
    _: *mut c_void,
    callback: unsafe extern "C" fn(*mut u8, u32, *mut c_void),
    context: *mut c_void,
    _: u32,
    buffer_bytes: u32,
) -> i32 {
    let buffer_bytes = if buffer_bytes == 0 {
        256 * 1024
    } else {
        buffer_bytes
    };
    STREAMING.store(true, SeqCst);
    play(Encoding::U8, buffer_bytes as usize, |buffer| unsafe {
        callback(buffer.as_mut_ptr(), buffer_bytes, context)
    });
    0
}
