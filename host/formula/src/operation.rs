//! What the logic of a costing's operation sees and does beside its elements.

use std::sync::Arc;

use crate::Value;

/// The names that a formula knows there.
pub const SCOPE: [&str; 26] = [
    "op",
    "gcd",
    "part",
    "features",
    "material",
    "stock",
    "plant",
    "site",
    "constants",
    "setup",
    "machine",
    "machines",
    "defaultMachine",
    "tool",
    "tools",
    "toolShop",
    "results",
    "childOps",
    "childResults",
    "allOps",
    "allSetupOps",
    "passNumber",
    STATES[0],
    STATES[1],
    STATES[2],
    MESSAGES,
];
/// From the one that lasts shortest.
pub const STATES: [&str; 3] = ["global", "perRouting", "perCosting"];
/// The texts of advice, by their keys.
pub const MESSAGES: &str = "messages";
/// Only functions ask for it: the routing and the sequences, each a list of nodes. A node's `tree` is a position in it.
pub const TREES: &str = "trees";
/// Stands for `op` where only its node's fields are read. Those are ready, while `op` is put together for each feature.
pub const NODE: &str = "node";

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Deed {
    Infeasible(Arc<str>),
    /// What `dtcMessage` gave.
    Advise(Value),
    /// `state` is a position in [`STATES`].
    Keep {
        state: usize,
        name: Value,
        value: Value,
    },
}

/// Each member is its own name as text.
pub(crate) const ENUMERATIONS: [(&str, &str); 16] = [
    ("Accessibility", "OBSCURED SIDE_A SIDE_B THROUGH UNDERCUT UNKNOWN"),
    (
        "BarShape",
        "ROUND_BAR SQUARE_BAR RECTANGULAR_BAR ROUND_TUBE SQUARE_TUBE RECTANGULAR_TUBE CHANNEL_BAR ANGLE_BAR HEX_BAR I_BEAM UNKNOWN",
    ),
    ("ComplexHoleSubType", "RECTANGULAR_ROUNDED OBROUND RECTANGULAR UNKNOWN"),
    ("Direction", "UP DOWN BOTH EITHER UNKNOWN"),
    ("EdgeShape", "CHAMFER ROUND SHARP UNKNOWN"),
    ("FormType", "TAB BRIDGE EMBOSS STAMP GUSSET CURVED_BEND SIDE_ACTION EXPANSION REDUCTION UNKNOWN"),
    ("HoleType", "BLIND THROUGH OBSCURED UNKNOWN"),
    ("InclusionStatus", "AUTO_INCLUDE USER_INCLUDE"),
    ("KeywayBottomType", "FLAT ARC BATHTUB UNKNOWN"),
    ("KeywayEndType", "THROUGH OPEN CLOSED UNKNOWN"),
    ("PartingType", "FLAT NON_FLAT UNKNOWN"),
    (
        "RelationType",
        "LIES_NEAR LIES_OUTSIDE INTERSECTS PARALLEL ENDS_ON COAXIAL ADJACENT LIES_ON IS_ABOUT IS_ORTHOGONAL IS_ACCESSIBLE_FROM",
    ),
    ("SetupDirectionType", "NORMAL PARALLEL OBLIQUE PARALLEL_OBSTRUCTED NORMAL_OBSTRUCTED OBLIQUE_OBSTRUCTED UNKNOWN"),
    ("SetupType", "PRIMARY SECONDARY PRIMARY_ROTATIONAL SECONDARY_ROTATIONAL OTHER"),
    ("TurningApproach", "OD FACE_A FACE_B EITHER_FACE ID SLANTED NONE"),
    ("VoidShape", "EXTRUDED COMPLEX UNKNOWN"),
];

pub fn members_of(enumeration: &str) -> Option<impl Iterator<Item = &'static str> + Clone + use<>> {
    ENUMERATIONS.iter().find(|(name, _)| *name == enumeration).map(|(_, members)| members.split(' '))
}
