//! Stops a run after an element, and takes commands there. It is the run's witness, so no deadline runs meanwhile.

mod prompt;
mod scope;
mod search;

use std::sync::Mutex;

use anyhow::{Context, Result, bail, ensure};
use pricewright_engine::{Event, Manifest, Scene, Witness, lock};
use pricewright_formula::{ErrorKind, Formula, Given, Value};
use pricewright_jobs::Explainer;
use pricewright_values::{names, wording};

use self::prompt::Prompt;
use self::scope::Scope;
use crate::commands::Outcome;
use crate::{console, explaining};

pub const HELP: &str = "\
Commands, each also by its first letter:
  break [ELEMENT [if FORMULA]]  Stop after that element, or list the breakpoints
  delete [NUMBER]               Remove a breakpoint, or all
  continue                      Run to the next breakpoint or failure
  step                          Run one element
  print FORMULA                 Evaluate it with the values in scope and the logic's tables
  values                        Show the elements so far, and the logic's own values
  inputs                        Show the item, the inputs and the context
  find WORD... [in name,value,path] [depth N]
                                Search all of those. Quotes keep words together
  where                         Show the item, the pass and the element
  explain                       Show what each element so far has read
  quit";
const COMMANDS: [&str; 12] =
    ["break", "delete", "continue", "step", "print", "values", "inputs", "find", "where", "explain", "quit", "help"];

pub struct Debugger {
    explainer: Explainer,
    state: Mutex<State>,
}

struct State {
    prompt: Prompt,
    elements: Vec<String>,
    breakpoints: Vec<Breakpoint>,
    last_number: usize,
    is_stepping: bool,
    /// The element that has just ended. The stop waits until the logic has shown its state.
    ended: Option<usize>,
    items: usize,
    failures: usize,
    mistakes: usize,
}

struct Breakpoint {
    number: usize,
    element: usize,
    condition: Option<String>,
    hits: usize,
}

impl Debugger {
    /// Takes commands until one starts the run.
    pub fn start(manifest: &Manifest, commands: Vec<String>) -> Result<Self> {
        let (prompt, elements) =
            (Prompt::new(commands), manifest.elements.iter().map(|element| element.name.clone()).collect::<Vec<_>>());
        console::print([format!(
            "{} has the elements {}. `help` lists the commands.",
            manifest.name,
            elements.join(", ")
        )])?;
        let mut state = State {
            prompt,
            elements,
            breakpoints: Vec::new(),
            last_number: 0,
            is_stepping: false,
            ended: None,
            items: 0,
            failures: 0,
            mistakes: 0,
        };
        state.converse(None);
        Ok(Self { explainer: Explainer::default(), state: state.into() })
    }

    pub fn finish(&self) -> Result<Outcome> {
        let state = lock(&self.state);
        console::print([format!(
            "The run has ended: {}, {}",
            wording::count(state.items, "item"),
            wording::count(state.failures, "failure")
        )])?;
        Ok(Outcome::of(state.failures + state.mistakes == 0))
    }
}

impl Witness for Debugger {
    fn looks_closely(&self) -> bool {
        true
    }

    fn sees(&self, scene: &Scene<'_>, event: Event<'_>) {
        self.explainer.sees(scene, event);
        let (state, mut has_failed) = (&mut *lock(&self.state), false);
        match event {
            Event::Started => return state.ended = None,
            Event::Ended { .. } => return state.ended = Some(scene.element),
            Event::State(_) => {}
            Event::Finished(notes) => {
                has_failed = notes.failure.is_some();
                (state.items, state.failures) = (state.items + 1, state.failures + usize::from(has_failed));
                if let Some(failure) = notes.failure.as_ref().filter(|failure| failure.element.is_none()) {
                    return drop(console::print([format!(
                        "{} fails before its first element: {}",
                        scene.describe_item(),
                        failure.message
                    )]));
                }
            }
            _ => return,
        }
        let Some(element) = state.ended.take().or(has_failed.then_some(scene.element)) else { return };
        if !(has_failed || state.is_stepping || state.breakpoints.iter().any(|own| own.element == element)) {
            return;
        }
        let scope = Scope { scene, explanation: self.explainer.so_far() };
        let reason = state
            .breakpoints
            .iter_mut()
            .filter(|own| own.element == element)
            .find_map(|own| own.reason(&scope).filter(|_| !has_failed));
        if let Some(reason) =
            reason.or(has_failed.then(|| "Failed".to_owned())).or(state.is_stepping.then(|| "Stopped".to_owned()))
        {
            let step = scope.explanation.steps.last().map(explaining::step_lines).unwrap_or_default();
            drop(console::print([format!("{reason}: {}", scope.explanation.name)].into_iter().chain(step)));
            state.converse(Some(&scope));
        }
    }
}

impl Breakpoint {
    /// A condition that cannot be evaluated stops the run too.
    fn reason(&mut self, scope: &Scope<'_>) -> Option<String> {
        let doubt = match self.condition.as_ref().map(|condition| scope.evaluate(condition).0) {
            None | Some(Ok(Value::Boolean(true))) => String::new(),
            Some(Ok(Value::Boolean(false))) => return None,
            Some(Ok(other)) => format!(", whose condition gives {other} and not true or false"),
            Some(Err(error)) => format!(", whose condition fails ({})", error.message()),
        };
        self.hits += 1;
        Some(format!("Breakpoint {}{doubt}", self.number))
    }
}

impl State {
    /// Returns when the run is to go on. A trial stores nothing, so quitting only has to end the process.
    fn converse(&mut self, scope: Option<&Scope<'_>>) {
        while let Some(line) = self.prompt.next() {
            let (word, rest) =
                line.split_once(char::is_whitespace).map_or((&*line, ""), |(word, rest)| (word, rest.trim()));
            let printed = match COMMANDS.into_iter().find(|command| command.starts_with(word)) {
                Some("quit") => break,
                Some(command @ ("continue" | "step")) if rest.is_empty() => {
                    return self.is_stepping = command == "step";
                }
                Some(command) => self.obey(command, rest, scope),
                None => Err(anyhow::anyhow!(
                    "there is no command {}. {}",
                    wording::quoted(word),
                    names::hint(word, &COMMANDS)
                )),
            };
            self.mistakes += usize::from(printed.is_err() && !self.prompt.is_typed());
            let lines = printed.unwrap_or_else(|error| format!("error: {error:#}").lines().map(String::from).collect());
            if console::print(lines).is_err() {
                break;
            }
        }
        std::process::exit(i32::from(self.failures + self.mistakes > 0));
    }

    fn obey(&mut self, command: &str, rest: &str, scope: Option<&Scope<'_>>) -> Result<Vec<String>> {
        let scope = || scope.context("nothing has run yet; `step` or `continue` starts");
        match (command, rest) {
            ("help", _) => Ok(HELP.lines().map(String::from).collect()),
            ("break", "") if self.breakpoints.is_empty() => Ok(vec!["There are no breakpoints".to_owned()]),
            ("break", "") => Ok(self.breakpoints.iter().map(|own| self.describe(own)).collect()),
            ("break", _) => self.add_breakpoint(rest),
            ("delete", _) => {
                let before = self.breakpoints.len();
                self.breakpoints.retain(|own| !rest.is_empty() && rest.parse() != Ok(own.number));
                ensure!(self.breakpoints.len() < before, "there is no such breakpoint; `break` lists them");
                Ok(Vec::new())
            }
            ("print", _) => scope()?.print(rest),
            ("find", _) => search::find(&scope()?.tree(), rest),
            ("values", "") => Ok(scope()?.values()),
            ("inputs", "") => Ok(scope()?.inputs()),
            ("where", "") => Ok(scope()?.place()),
            ("explain", "") => Ok(explaining::lines(&scope()?.explanation)),
            _ => bail!("`{command}` takes nothing more"),
        }
    }

    fn add_breakpoint(&mut self, text: &str) -> Result<Vec<String>> {
        let (name, condition) =
            text.split_once(" if ").map_or((text, None), |(name, condition)| (name.trim(), Some(condition.trim())));
        let element = names::find(name, &self.elements).first().copied();
        let element = element.with_context(|| {
            format!("there is no element {}. {}", wording::quoted(name), names::hint(name, &self.elements))
        })?;
        // Its names are only known at the stop.
        if let Some(Err(errors)) = condition.map(|condition| Formula::define(condition, &Given::default())) {
            ensure!(errors.first().kind() != ErrorKind::Syntax, errors);
        }
        self.last_number += 1;
        self.breakpoints.push(Breakpoint {
            number: self.last_number,
            element,
            condition: condition.map(String::from),
            hits: 0,
        });
        Ok(self.breakpoints.last().map(|own| self.describe(own)).into_iter().collect())
    }

    fn describe(&self, Breakpoint { number, element, condition, hits }: &Breakpoint) -> String {
        let condition = condition.as_ref().map_or_else(String::new, |condition| format!(" if {condition}"));
        let hits = if *hits > 0 { format!(", reached {}", wording::count(*hits, "time")) } else { String::new() };
        format!("Breakpoint {number} is after {}{condition}{hits}", self.elements[*element])
    }
}
