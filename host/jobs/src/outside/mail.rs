//! Mail, through the tenant's SMTP server.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use lettre::message::Mailbox;
use lettre::message::header::ContentType;
use lettre::transport::smtp::SmtpTransportBuilder;
use lettre::{SmtpTransport, Transport};
use pricewright_engine::Message;
use pricewright_values::wording;

use crate::Settings;

pub(crate) fn server(url: &str) -> Result<SmtpTransportBuilder> {
    SmtpTransport::from_url(url)
        .ok()
        .context("write it like smtps://user:password@host, or smtp://host:587?tls=required")
}

pub(crate) fn address(text: &str) -> Result<Mailbox> {
    let mailbox = text.parse().ok().filter(|_| !text.contains(char::is_control));
    mailbox.with_context(|| format!("{} is no mail address", wording::quoted(text)))
}

fn setting<'a>(settings: &'a Settings, name: &str) -> Result<&'a str> {
    settings.get(name).context("the tenant cannot send mail; set its `smtp` and `mail-from`")
}

pub(super) fn compose(settings: &Settings, message: &Message) -> Result<lettre::Message> {
    let Message::Mail { to, subject, body, reply_to } = message else { bail!("it is no mail") };
    setting(settings, "smtp")?;
    let subject = subject.replace(char::is_control, " ");
    let mut mail =
        lettre::Message::builder().from(address(setting(settings, "mail-from")?)?).to(address(to)?).subject(subject);
    if let Some(reply_to) = reply_to {
        mail = mail.reply_to(address(reply_to)?);
    }
    Ok(mail.header(ContentType::TEXT_PLAIN).body(body.clone())?)
}

pub(super) fn send(settings: &Settings, message: &Message, timeout: Duration) -> Result<()> {
    let transport = server(setting(settings, "smtp")?)?.timeout(Some(timeout)).build();
    transport
        .send(&compose(settings, message)?)
        .map(drop)
        .map_err(|error| anyhow::anyhow!("the mail server did not take it: {error}"))
}
