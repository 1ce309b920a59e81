//! JSON and Base64.

/// A decimal is a JSON number with all its digits, and a date is ISO text.
pub mod json {
    pub use serde_json::{Value, json};

    use crate::Result;

    pub fn encode<T: serde::Serialize + ?Sized>(value: &T) -> Result<String> {
        Ok(serde_json::to_string(value)?)
    }

    pub fn decode<T: serde::de::DeserializeOwned>(text: &str) -> Result<T> {
        serde_json::from_str(text)
            .map_err(|cause| crate::Error::new(format_args!("the JSON is not as expected: {cause}")))
    }
}

/// The standard alphabet, with padding.
pub mod base64 {
    use ::base64::Engine;
    use ::base64::engine::general_purpose::STANDARD;

    pub fn encode(bytes: impl AsRef<[u8]>) -> String {
        STANDARD.encode(bytes)
    }

    pub fn decode(text: &str) -> crate::Result<Vec<u8>> {
        STANDARD.decode(text).map_err(|cause| crate::Error::new(format_args!("the text is not Base64: {cause}")))
    }
}
