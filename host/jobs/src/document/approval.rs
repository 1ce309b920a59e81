//! From a draft through its steps to approved, denied or withdrawn.

use anyhow::{Context, Result, bail, ensure};
use pricewright_engine::{Purpose, User};
use pricewright_store::workspace::{Refusal, Terms, ViewOptions};
use pricewright_values::{Kind, names, wording};
use serde::{Deserialize, Serialize};

use super::calculation::Extent;
use super::stage::Stage;
use super::{Document, DocumentKind, State, Stored, Work};
use crate::{Account, Header, Observer};

const GROUP: &str = "group:";
const MOST_COMMENT_BYTES: usize = 4000;

#[derive(Clone, Serialize, Deserialize)]
pub struct Step {
    pub name: String,
    pub description: Option<String>,
    /// Users, and groups as `group:NAME`. One of them decides.
    pub approvers: Vec<String>,
    pub is_approved: Option<bool>,
}

/// An author decides only if named in person.
pub(crate) fn admits(approvers: &[String], user: &User, authors: [Option<&str>; 2]) -> bool {
    let is_author = authors.into_iter().flatten().any(|name| names::same(name, &user.name));
    approvers.iter().any(|approver| match approver.strip_prefix(GROUP) {
        Some(group) => !is_author && user.groups.iter().any(|own| own == group.trim()),
        None => names::same(approver, &user.name),
    })
}

impl Document {
    fn submitter(&self) -> Option<&str> {
        self.history.iter().find(|event| event.action == "submitted")?.user.as_deref()
    }

    pub fn open_step(&self) -> Option<&Step> {
        self.steps.iter().find(|step| step.is_approved.is_none()).filter(|_| self.state == State::Submitted)
    }

    pub fn waits_for(&self, user: &User) -> bool {
        self.open_step()
            .is_some_and(|step| admits(&step.approvers, user, [self.created_by.as_deref(), self.submitter()]))
    }
}

fn check_comment(comment: Option<&str>) -> Result<()> {
    ensure!(comment.is_none_or(|text| text.len() <= MOST_COMMENT_BYTES), "a comment has 4,000 bytes at most");
    Ok(())
}

impl Work<'_> {
    /// It must still have the results that its submitter has seen.
    fn check_is_current(&mut self, observe: Observer<'_>) -> Result<()> {
        let (seen, seen_lines) = (self.document.clone(), self.lines.clone());
        self.calculate(Extent::All, observe)?;
        let differs = |(new, old): &(&super::Line, &super::Line)| {
            (&new.figures.results, &new.shares) != (&old.figures.results, &old.shares)
        };
        let line = self.lines.iter().zip(&seen_lines).find(differs).map(|(line, _)| format!("line {}", line.number));
        let is_same = (&seen.before.results, &seen.after.results)
            == (&self.document.before.results, &self.document.after.results);
        if let Some(place) =
            line.or((!is_same).then(|| "the header".to_owned())).filter(|_| self.document.error.is_none())
        {
            bail!(
                "on the present data, {place} has other results; calculate it again, look at them, and submit it then"
            );
        }
        Ok(())
    }

    fn check_is_fit(&self) -> Result<()> {
        ensure!(!self.lines.is_empty(), "it has no lines");
        let of_header = [&self.document.before, &self.document.after].into_iter().filter_map(|own| own.objection());
        let of_lines =
            self.lines.iter().filter_map(|line| Some(format!("line {}: {}", line.number, line.objection()?)));
        let mut problems = wording::Problems::default();
        of_header.map(|text| format!("the header: {text}")).chain(of_lines).for_each(|text| problems.add(|| text));
        problems.refuse()?;
        self.check_records()
    }

    fn steps(&mut self, observe: Observer<'_>) -> Result<Vec<Step>> {
        let (session, logics) = (self.session, self.open_logics()?.1);
        let Some(logic) = &logics.workflow else { return Ok(Vec::new()) };
        let mut stage = Stage::new(session, logic, Purpose::Workflow, &self.document, &self.lines);
        let figures = stage.run_for_header(&self.document, &mut Header::default(), observe)?.0;
        if let Some(objection) = figures.objection() {
            bail!("{}: {objection}", stage.title);
        }
        self.notes.extend(figures.alerts.iter().map(|(_, message)| format!("{}: {message}", stage.title)));
        let (users, submitter) = (session.view()?.records::<Account>()?, self.session.user_name());
        let mut steps = Vec::new();
        for (_, element) in stage.manifest().shown_elements() {
            let name = &element.name;
            ensure!(element.kind == Some(Kind::Text), "{name} in {} is no text of approvers; hide it", stage.title);
            let Some(approvers) = figures.results.get(name).filter(|text| !text.is_empty()) else { continue };
            let approvers = approvers.split(',').map(|own| own.trim().to_owned()).collect();
            let step =
                Step { name: name.clone(), description: element.description.clone(), approvers, is_approved: None };
            ensure!(
                users.iter().any(|Account(user)| admits(
                    &step.approvers,
                    user,
                    [self.document.created_by.as_deref(), submitter.as_deref()]
                )),
                "nobody could decide the step {name}, which is for {}; a group is written {GROUP}NAME, and needs a member beside its authors",
                step.approvers.join(", ")
            );
            steps.push(step);
        }
        Ok(steps)
    }

    /// The request that led to it is refused all the same, so it leaves no receipt.
    fn keep_alerts(mut self) -> Result<i64> {
        let view = self.session.view()?;
        let tenant = view.tenant().on_terms(Terms { errand: None, ..view.tenant().terms().clone() });
        self.document.put_lines(&self.lines, &mut self.revision)?;
        self.revision.put(&self.document)?;
        let summary = format!("{}: renewed its alerts", self.document.name);
        tenant.view(ViewOptions { version: Some(view.version()), ..view.options() })?.commit(summary, &self.revision)
    }

    /// One that needs no step is approved at once.
    pub fn submit(mut self, comment: Option<&str>, observe: Observer<'_>) -> Result<Stored> {
        self.check_may_edit("be submitted")?;
        check_comment(comment)?;
        let (is_claim, name) = (self.document.kind == DocumentKind::Claim, self.document.name.clone());
        let stays = || format!("{name} stays a draft");
        if is_claim { self.renew_alerts(observe) } else { self.check_is_current(observe) }.with_context(stays)?;
        if let Err(refusal) = self.check_is_fit() {
            let version = is_claim.then(|| self.keep_alerts()).transpose()?;
            return Err(refusal.context(
                version.map_or_else(stays, |version| format!("{}, with its alerts as of version {version}", stays())),
            ));
        }
        self.document.steps = self.steps(observe).with_context(stays)?;
        let ended = self.earlier_revisions()?.into_iter().rfind(|own| own.state == State::Approved);
        let date = self.document.date;
        self.notes.extend(ended.map(|own| format!("its approval ends all records of {} from {date} on", own.name)));
        self.document.state = State::Submitted;
        self.note("submitted", None, comment);
        if self.document.steps.is_empty() {
            self.note("approved", None, None);
            self.follow_decision(observe)?;
        }
        self.commit()
    }

    pub fn decide(mut self, approves: bool, comment: Option<&str>, observe: Observer<'_>) -> Result<Stored> {
        let action = if approves { "approved" } else { "denied" };
        self.document.check_is(&[State::Submitted], &format!("be {action}"))?;
        check_comment(comment)?;
        let user = self.session.user.as_ref().context("say who decides, with --user")?;
        let at =
            self.document.steps.iter().position(|step| step.is_approved.is_none()).context("it has no open step")?;
        let Step { name, approvers, .. } = self.document.steps[at].clone();
        let complaint = || {
            let is_own = admits(&approvers, user, [None; 2]);
            let why = if is_own { ", and not for whoever made or submitted it" } else { "" };
            format!("the step {name} is for {}{why}", approvers.join(", "))
        };
        ensure!(self.document.waits_for(user), Refusal::Forbidden(complaint()));
        self.document.steps[at].is_approved = Some(approves);
        self.note(action, Some(name), comment);
        self.document.state = if approves { State::Submitted } else { State::Denied };
        self.follow_decision(observe)?;
        self.commit()
    }

    /// The decision, the records and the after-step logic's writes are one commit.
    fn follow_decision(&mut self, observe: Observer<'_>) -> Result<()> {
        if self.document.steps.iter().all(|step| step.is_approved == Some(true)) {
            self.document.state = State::Approved;
            let superseded = self.supersede()?;
            self.publish(&superseded, observe)?;
        }
        let (session, logics) = (self.session, self.open_logics()?.1);
        let Some(logic) = &logics.after_step else { return Ok(()) };
        let mut stage = Stage::new(session, logic, Purpose::AfterStep, &self.document, &self.lines);
        let (figures, ran) = stage.run_for_header(&self.document, &mut Header::default(), observe)?;
        if let Some(objection) = figures.objection() {
            bail!("nothing was stored, because of {}: {objection}", stage.title);
        }
        self.notes.extend(figures.alerts.iter().map(|(_, message)| format!("{}: {message}", stage.title)));
        self.revision.tables.extend(ran.revision.tables);
        self.revision.letters.extend(ran.revision.letters);
        Ok(())
    }

    /// The latest first.
    pub(super) fn earlier_revisions(&self) -> Result<Vec<Document>> {
        let mut all: Vec<Document> = Vec::new();
        while let Some(name) = &all.last().unwrap_or(&self.document).previous {
            all.push(Document::named(self.session.view()?, name)?);
        }
        Ok(all)
    }

    /// Returns the earlier revisions whose records end sooner now.
    fn supersede(&mut self) -> Result<Vec<Document>> {
        let (mut all, date) = (Vec::new(), self.document.date);
        for mut earlier in self.earlier_revisions()? {
            if earlier.state == State::Approved || earlier.superseded_from.is_some_and(|day| date < day) {
                (earlier.state, earlier.superseded_from) = (State::Superseded, Some(date));
                let (user, time, comment) = (
                    self.session.user_name(),
                    self.session.now,
                    Some(format!("by {} from {date}", self.document.name)),
                );
                earlier.history.push(super::Event { action: "superseded".to_owned(), step: None, user, time, comment });
                self.revision.put(&earlier)?;
                all.push(earlier);
            }
        }
        Ok(all)
    }

    pub fn withdraw(mut self, comment: Option<&str>) -> Result<Stored> {
        self.document.check_is(&[State::Submitted], "be withdrawn")?;
        check_comment(comment)?;
        let may = |user: &User| {
            user.role == "admin" || self.document.submitter().is_some_and(|own| names::same(own, &user.name))
        };
        let complaint = || Refusal::Forbidden("only its submitter or an admin can withdraw it".to_owned());
        ensure!(self.session.user.as_ref().is_none_or(may), complaint());
        self.document.state = State::Withdrawn;
        self.note("withdrawn", None, comment);
        self.commit()
    }
}
