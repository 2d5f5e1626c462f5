"""What becomes of an intercept. Only the first two kinds are samples of the vein."""

USED, BARREN = "used", "barren"
NO_COLLAR, DUPLICATE_COLLAR, BAD_SURVEY = "no collar", "duplicate collar", "bad survey"
OFF_VEIN, SECOND, NO_ORIENTATION, GRAZING = "off the vein", "second intercept", "no orientation", "grazing"
STARTS_IN_VEIN, ENDS_IN_VEIN, STOPS_SHORT = "starts in vein", "ends in vein", "stops short"
NOT_ASSAYED, NOT_LOGGED = "not assayed", "not logged"

REMEDIES = {
    NO_COLLAR: "Give their holes collars.",
    DUPLICATE_COLLAR: "Give each hole one collar.",
    BAD_SURVEY: "Correct their surveys, which cannot be read or turn by over 75 degrees at once.",
    OFF_VEIN: "They reach the cutoff far from the vein. If they are other veins, give PLANES for them all.",
    SECOND: "Only a hole's main intercept of each vein counts, and its thickness leaves these out. To join close "
    "ones, raise MAX_WASTE.",
    NO_ORIENTATION: "It takes three intercepts that are not in line to orient a vein. Give PLANES.",
    GRAZING: "They meet the vein at less than MIN_ANGLE, where true thickness is unreliable.",
    STARTS_IN_VEIN: "The holes do not show the vein's whole thickness.",
    ENDS_IN_VEIN: "The holes do not show the vein's whole thickness. If they go on, give the collars their lengths.",
    STOPS_SHORT: "The holes find nothing, but stop too near the vein to show that it is absent.",
    NOT_ASSAYED: "The zone is logged there, but has no assay.",
    NOT_LOGGED: "The holes cross the vein, but have no intervals. If they are barren, give each one interval.",
}

# These say nothing of where the vein lies, so no plane is fitted to them.
NOT_ON_THE_VEIN = (NO_COLLAR, DUPLICATE_COLLAR, BAD_SURVEY, OFF_VEIN, SECOND, STOPS_SHORT, NOT_LOGGED)
