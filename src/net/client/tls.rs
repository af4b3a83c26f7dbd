//! Whom to trust.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName};
use rustls::{ClientConfig, ClientConnection, RootCertStore};

use crate::host::PerProcess;
use crate::{Error, ErrorKind, Result};

/// Reads no certificate until one is needed.
pub(super) struct Trust {
    authorities: Option<PathBuf>,
    name: Option<String>,
    config: PerProcess<OnceLock<Result<Arc<ClientConfig>>>>,
}

impl Trust {
    pub(super) fn new(authorities: Option<PathBuf>, name: Option<String>) -> Self {
        Self { authorities, name, config: PerProcess::new() }
    }

    pub(super) fn roots(&self) -> Result<Vec<CertificateDer<'static>>> {
        let Some(path) = &self.authorities else { return Ok(rustls_native_certs::load_native_certs().certs) };
        match CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
            Ok(roots) if roots.is_empty() => Err(denied(format_args!("{} holds no certificate", path.display()))),
            roots => roots.map_err(|error| denied(format_args!("cannot read {}: {error}", path.display()))),
        }
    }

    pub(super) fn connection(&self, host: &str) -> Result<ClientConnection> {
        let config = self.config.get().get_or_init(|| {
            let mut roots = RootCertStore::empty();
            roots.add_parsable_certificates(self.roots()?);
            let builder = ClientConfig::builder_with_provider(provider());
            let builder = builder.with_safe_default_protocol_versions().map_err(denied)?;
            Ok(Arc::new(builder.with_root_certificates(roots).with_no_client_auth()))
        });
        let name = ServerName::try_from(self.name.as_deref().unwrap_or(host).to_owned()).map_err(denied)?;
        ClientConnection::new(config.clone()?, name).map_err(denied)
    }
}

#[expect(deprecated, reason = "ring has no post-quantum key exchange, but needs only a C compiler")]
pub(super) fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

pub(super) fn denied(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Denied, format_args!("TLS: {cause}"))
}
