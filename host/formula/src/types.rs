//! What is known of a value before it is calculated. Evaluation checks again, so knowing less only delays an error.

use pricewright_values::Kind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Base {
    Any,
    Null,
    Boolean,
    Number,
    Text,
    Date,
    DateTime,
    Map,
    /// Of the table with this handle.
    Row(usize),
}

/// Any of them may turn out to be null.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    One(Base),
    List(Base),
}

pub(crate) const ANY: Type = Type::One(Base::Any);
pub(crate) const NULL: Type = Type::One(Base::Null);
pub(crate) const BOOLEAN: Type = Type::One(Base::Boolean);
pub(crate) const NUMBER: Type = Type::One(Base::Number);
pub(crate) const TEXT: Type = Type::One(Base::Text);
pub(crate) const DATE: Type = Type::One(Base::Date);
pub(crate) const MAP: Type = Type::One(Base::Map);
pub(crate) const LIST: Type = Type::List(Base::Any);

impl Type {
    pub fn of_kind(kind: Kind) -> Self {
        Self::One(match kind {
            Kind::Boolean => Base::Boolean,
            Kind::Integer | Kind::Decimal => Base::Number,
            Kind::Text => Base::Text,
            Kind::Date => Base::Date,
            Kind::DateTime => Base::DateTime,
        })
    }

    pub fn kind(self) -> Option<Kind> {
        Kind::ALL.into_iter().rev().find(|&kind| Self::of_kind(kind) == self)
    }

    pub fn is_open(self) -> bool {
        self == ANY || self == NULL
    }

    /// Whether a value of this type could be used as the other.
    pub fn may_be(self, wanted: Self) -> bool {
        match (self, wanted) {
            _ if self.is_open() || wanted.is_open() => true,
            (Self::List(_), Self::List(_)) => self.element().may_be(wanted.element()),
            (Self::One(Base::Date | Base::DateTime), Self::One(Base::Date | Base::DateTime)) => true,
            (Self::One(Base::Map | Base::Row(_)), Self::One(Base::Map | Base::Row(_))) => true,
            _ => self == wanted,
        }
    }

    /// Of a value that is one or the other.
    pub fn or(self, other: Self) -> Self {
        match (self, other) {
            (NULL, only) | (only, NULL) => only,
            (Self::List(_), Self::List(_)) => self.element().or(other.element()).listed(),
            _ if self == other => self,
            _ => ANY,
        }
    }

    /// Of a list's elements, or else the type itself.
    pub fn element(self) -> Self {
        let (Self::One(base) | Self::List(base)) = self;
        Self::One(base)
    }

    pub fn listed(self) -> Self {
        if let Self::One(base) = self { Self::List(base) } else { LIST }
    }

    /// `base`, in a list if this is one.
    pub fn shaped(self, base: Self) -> Self {
        match self {
            ANY => ANY,
            Self::List(_) => base.listed(),
            Self::One(_) => base,
        }
    }

    pub fn described(self) -> &'static str {
        match self {
            Self::List(Base::Number) => "a list of numbers",
            Self::List(Base::Text) => "a list of texts",
            Self::List(Base::Row(_)) => "a list of rows",
            Self::List(_) => "a list",
            Self::One(Base::Row(_)) => "a row",
            MAP => "a map",
            single => single.kind().map_or("any value", Kind::described),
        }
    }
}
