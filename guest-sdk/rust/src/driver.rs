//! The loop over a batch, which follows the steps of `wit/flow.wit`.

use std::any::Any;
use std::fmt::Debug;
use std::marker::PhantomData;
use std::sync::atomic::Ordering::Relaxed;

use crate::cell::Cell;
use crate::declarations::Table;
use crate::host::batch;
use crate::host::flow::{self, Step};
use crate::reads::Reads;
use crate::rows::Rows;
use crate::{Api, Error, Field, Inputs, Result, Row, Scalar, abort, api, caches};

thread_local! {
    /// Kept from batch to batch.
    static INPUTS: std::cell::Cell<Option<Box<dyn Any>>> = const { std::cell::Cell::new(None) };
    static READS: std::cell::Cell<Vec<Reads>> = const { std::cell::Cell::new(Vec::new()) };
}

/// The position in the batch, and the step there.
pub struct Run {
    item: u32,
    element: u32,
    step: Step,
    /// While a tool is watching: the item's results that cannot cross the boundary, by name and as `Debug` shows them.
    hidden: Option<Vec<(&'static str, String)>>,
}

/// `elements` calls [`Run::element`] for each element in turn, until one gives `None`.
#[inline]
pub fn calculate<Item: Row, In: Inputs>(
    count: u32,
    tables: &[&'static Table],
    writes: &[&'static Table],
    names: &'static [&'static str],
    elements: impl Fn(&mut Run, &Api, &Item, &In) -> Option<()>,
) {
    abort::report_panics();
    let mut reads = READS.take();
    reads.resize_with(tables.len(), Reads::default);
    tables.iter().zip(1..).for_each(|(table, number)| table.number.store(number, Relaxed));
    writes.iter().zip(1..).for_each(|(table, number)| table.write_number.store(number, Relaxed));
    let mut api = Api::for_batch(reads, names);
    let input_rows = Rows::new(batch::inputs());
    let inputs_differ = input_rows.len() > 1;
    // They can be a whole file, so they are read again only if they have changed.
    let kept = INPUTS.take().and_then(|kept| kept.downcast::<(Rows, In)>().ok()).filter(|kept| kept.0 == input_rows);
    let mut inputs = kept.map_or_else(|| In::read(input_rows.row(0)), |kept| kept.1);

    let mut item: Option<Item> = None;
    let mut run = Run { item: 0, element: 0, step: flow::proceed(), hidden: None };
    while run.item < count && run.step != Step::Stop {
        if run.step == Step::SkipItem {
            run.step = flow::proceed();
        } else {
            (api.item, run.element) = (run.item as usize, 0);
            caches::start_item();
            if inputs_differ {
                inputs = In::read(input_rows.row(api.item));
            }
            let cells = api.items.row(api.item);
            item.iter_mut().for_each(|item| item.read_again(cells));
            elements(&mut run, &api, item.get_or_insert_with(|| Item::read(cells)), &inputs);
        }
        run.item += 1;
    }
    let mut reads = api.reads.into_inner();
    reads.iter_mut().for_each(Reads::end_batch);
    READS.set(reads);
    INPUTS.set(Some(Box::new((input_rows, inputs))));
}

impl Run {
    /// Runs one element. The outer `None` means that the item is over, the inner that the element has no value.
    #[inline(always)]
    pub fn element<T, C: Codec<T>>(
        &mut self,
        api: &Api,
        _: C,
        compute: impl FnOnce() -> Result<T>,
    ) -> Option<Option<T>> {
        if self.step != Step::Compute {
            match self.unusual_step(api)? {
                Step::TakeOverride => {
                    let value = C::decode(Cell::of(&flow::override_value()));
                    self.end(Cell::Missing);
                    return Some(value);
                }
                Step::SkipElement => {
                    self.end(Cell::Missing);
                    return Some(None);
                }
                _ => {}
            }
        }
        match compute() {
            Ok(value) => {
                self.end(C::encode(&value));
                Some(Some(value))
            }
            Err(error) => {
                self.fail(error);
                None
            }
        }
    }

    #[inline(always)]
    pub fn reveal(&mut self, name: &'static str, text: impl FnOnce() -> Option<String>) {
        if let Some(hidden) = &mut self.hidden {
            hidden.extend(text().map(|text| (name, api::sendable(&text).to_owned())));
        }
    }

    #[inline(always)]
    fn end(&mut self, value: Cell<'_>) {
        self.step = match value {
            Cell::Decimal(number) if number.high == number.low as i64 >> 63 => {
                flow::end_with_decimal(self.item, self.element, number.low as i64, number.scale)
            }
            other => flow::end_element(self.item, self.element, other.to_wire()),
        };
        self.element += 1;
    }

    #[cold]
    fn fail(&mut self, error: Error) {
        self.step = flow::fail_element(self.item, self.element, api::sendable(error.message()));
    }

    /// Deals with the steps that are the same for every type of element. `None` if the item is over.
    #[cold]
    fn unusual_step(&mut self, api: &Api) -> Option<Step> {
        while self.step == Step::ShowState {
            api.reads.borrow_mut().fill_with(Reads::default);
            let hidden = self.hidden.get_or_insert_default();
            hidden.truncate(if self.element == 0 { 0 } else { usize::MAX });
            flow::show_state(&caches::local_state(hidden));
            self.step = flow::proceed();
        }
        match self.step {
            Step::SkipItem => self.step = flow::proceed(),
            Step::Stop => {}
            Step::Other => panic!("the host sent a step that this SDK does not know"),
            step => return Some(step),
        }
        None
    }
}

/// An earlier element's value, for a later one that takes it.
#[inline(always)]
pub fn earlier<'a, T>(value: &'a Option<T>, name: &str) -> Result<&'a T> {
    #[cold]
    fn skipped(name: &str) -> Error {
        Error::new(format_args!("it needs the element `{name}`, which was skipped"))
    }
    value.as_ref().ok_or_else(|| skipped(name))
}

/// For an element that takes an earlier one by value.
#[inline(always)]
pub fn copy_of<T: Clone>(value: &T) -> T {
    value.clone()
}

/// How an element's result crosses the boundary.
pub trait Codec<T> {
    /// The kind, and whether it is optional.
    fn kind(&self) -> Option<(&'static str, bool)>;
    /// The type's own.
    fn format(&self) -> Option<&'static str> {
        None
    }
    fn encode(value: &T) -> Cell<'_>;
    fn decode(cell: Cell<'_>) -> Option<T>;
}

pub struct Shown<T>(PhantomData<T>);

/// An opaque function and not a constant, so that a wrong type gets the explanation on [`Field`], once.
pub fn shown<T: Field>() -> impl Codec<T> {
    Shown(PhantomData)
}

impl<T: Field> Codec<T> for Shown<T> {
    fn kind(&self) -> Option<(&'static str, bool)> {
        Some((T::Scalar::KIND, T::OPTIONAL))
    }

    fn format(&self) -> Option<&'static str> {
        T::Scalar::FORMAT
    }

    #[inline(always)]
    fn encode(value: &T) -> Cell<'_> {
        value.cell()
    }

    fn decode(cell: Cell<'_>) -> Option<T> {
        T::from_cell(cell)
    }
}

/// `Hidden::<T>::CODEC` is the inherent constant where `T` can cross, and else the trait's, which sends nothing.
pub struct Hidden<T>(PhantomData<T>);

impl<T: Field> Hidden<T> {
    pub const CODEC: Shown<T> = Shown(PhantomData);
}

impl<T: Debug> Hidden<T> {
    pub fn text(value: &T) -> Option<String> {
        Some(format!("{value:?}"))
    }
}

pub trait HiddenFallback<T> {
    const CODEC: Hidden<T> = Hidden(PhantomData);

    fn text(_: &T) -> Option<String> {
        None
    }
}

impl<T> HiddenFallback<T> for Hidden<T> {}

impl<T> Codec<T> for Hidden<T> {
    fn kind(&self) -> Option<(&'static str, bool)> {
        None
    }

    fn encode(_: &T) -> Cell<'_> {
        Cell::Missing
    }

    fn decode(_: Cell<'_>) -> Option<T> {
        None
    }
}
