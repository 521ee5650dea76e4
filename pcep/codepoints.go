package pcep

import (
	"errors"
	"fmt"
)

// CodePoints places the flags and errors of draft-sidor-pce-lsp-state-reporting-extensions and
// draft-sidor-pce-binding-label-sid-extensions, to which IANA has assigned nothing yet. Bit 0 is the most significant.
type CodePoints struct {
	// Bits of STATEFUL-PCE-CAPABILITY, 0 to 31.
	ExplicitPathCapability    uint8 // X
	TransitEligibleCapability uint8 // T
	BSIDFallbackCapability    uint8 // E

	// Bits of LSP-EXTENDED-FLAG, 0 to 1023.
	ExplicitFlag        uint16 // X
	TransitEligibleFlag uint16 // T

	// Bits of the flags in TE-PATH-BINDING, 0 to 7.
	AllocatedFlag uint8 // A
	DownFlag      uint8 // D
	FallbackFlag  uint8 // F

	// Error-values under Error-Type 10; see [InvalidObject].
	ExplicitNotNegotiated     uint8
	TransitNotNegotiated      uint8
	FallbackAndDown           uint8
	BindingFlagsNotNegotiated uint8
	AllocatedByPCE            uint8
}

// maxExtendedFlagBit is the last bit of LSP-EXTENDED-FLAG that a flag can be given: that of its 32nd word.
const maxExtendedFlagBit = 1023

// DefaultCodePoints returns values that are unassigned, and lie at the end that IANA reaches last.
func DefaultCodePoints() CodePoints {
	return CodePoints{
		TransitEligibleCapability: 1, ExplicitPathCapability: 2, BSIDFallbackCapability: 3,
		ExplicitFlag: 30, TransitEligibleFlag: 31,
		AllocatedFlag: 5, DownFlag: 6, FallbackFlag: 7,
		ExplicitNotNegotiated: 240, TransitNotNegotiated: 241, FallbackAndDown: 242,
		BindingFlagsNotNegotiated: 243, AllocatedByPCE: 244,
	}
}

// InvalidObject returns the code with Error-Type 10 and the given value, such as one of those in [CodePoints].
func InvalidObject(value uint8) ErrorCode { return 10<<8 | ErrorCode(value) }

// What IANA had assigned on 2026-08-06 in the flag fields that the drafts draw from.
var (
	assignedCapabilityBits = map[int]string{
		17: "RELAX (RFC 9753)",
		18: "STRICT-PATH-CAPABILITY (draft-ietf-pce-circuit-style-pcep-extensions)",
		19: "PATH-MODIFICATION-CAPABILITY (draft-ietf-pce-circuit-style-pcep-extensions)",
		20: "COLOR-CAPABILITY (RFC 9863)",
		21: "PD-LSP-CAPABILITY (RFC 8934)",
		22: "LSP-SCHEDULING-CAPABILITY (RFC 8934)",
		23: "P2MP-LSP-INSTANTIATION-CAPABILITY (RFC 8623)",
		24: "P2MP-LSP-UPDATE-CAPABILITY (RFC 8623)",
		25: "P2MP-CAPABILITY (RFC 8623)",
		26: "TRIGGERED-INITIAL-SYNC (RFC 8232)",
		27: "DELTA-LSP-SYNC-CAPABILITY (RFC 8232)",
		28: "TRIGGERED-RESYNC (RFC 8232)",
		29: "LSP-INSTANTIATION-CAPABILITY (RFC 8281)",
		30: "INCLUDE-DB-VERSION (RFC 8232)",
		31: "LSP-UPDATE-CAPABILITY (RFC 8231)",
	}
	assignedExtendedBits = map[int]string{
		0: "GMPLS LSP (RFC 9504)",
		1: "Bidirectional Co-routed LSP (RFC 9504)",
		2: "Routing Granularity (RFC 9504)",
		3: "Routing Granularity (RFC 9504)",
		4: "Strict-Path (draft-ietf-pce-circuit-style-pcep-extensions)",
	}
	assignedBindingBits = map[int]string{
		0: "Removal (RFC 9604)",
		1: "Specified-BSID-only (deprecated by RFC 9862)",
	}
)

// A claim is one draft's use of one value in a registry.
type claim struct {
	name  string
	value int
}

func (p CodePoints) errorClaims() []claim {
	return []claim{
		{"X flag set without EXPLICIT-PATH-CAPABILITY", int(p.ExplicitNotNegotiated)},
		{"T flag set without TRANSIT-ELIGIBLE-CAPABILITY", int(p.TransitNotNegotiated)},
		{"Mutually exclusive F and D flags are both set", int(p.FallbackAndDown)},
		{"Unsupported Binding SID Extension Flags", int(p.BindingFlagsNotNegotiated)},
		{"A flag incorrectly set by PCE", int(p.AllocatedByPCE)},
	}
}

// Validate refuses values that do not fit their field, that IANA has assigned to something else, or that collide with
// each other. Its error names every such value and what holds it.
func (p CodePoints) Validate() error {
	assignedErrors := map[int]string{}
	for code, name := range errorValueNames {
		if code == InvalidObject(code.Value()) {
			assignedErrors[int(code.Value())] = fmt.Sprintf("%q", name)
		}
	}
	errorClaims := p.errorClaims()
	for i, c := range errorClaims {
		errorClaims[i].name = fmt.Sprintf("the error %q", c.name)
	}
	return errors.Join(
		checkClaims("STATEFUL-PCE-CAPABILITY bit", 0, 31, assignedCapabilityBits,
			claim{"the explicit-path capability (X)", int(p.ExplicitPathCapability)},
			claim{"the transit-eligible capability (T)", int(p.TransitEligibleCapability)},
			claim{"the bsid-fallback capability (E)", int(p.BSIDFallbackCapability)}),
		checkClaims("LSP-EXTENDED-FLAG bit", 0, maxExtendedFlagBit, assignedExtendedBits,
			claim{"the explicit flag (X)", int(p.ExplicitFlag)},
			claim{"the transit-eligible flag (T)", int(p.TransitEligibleFlag)}),
		checkClaims("TE-PATH-BINDING flag bit", 0, 7, assignedBindingBits,
			claim{"the allocated flag (A)", int(p.AllocatedFlag)},
			claim{"the down flag (D)", int(p.DownFlag)},
			claim{"the fallback flag (F)", int(p.FallbackFlag)}),
		// Error-value 0 stands for no particular value.
		checkClaims("Error-Type 10 value", 1, 255, assignedErrors, errorClaims...),
	)
}

func checkClaims(field string, lowest, highest int, assigned map[int]string, claims ...claim) error {
	var errs []error
	taken := map[int]string{}
	for _, c := range claims {
		var why string
		switch {
		case c.value < lowest || c.value > highest:
			why = fmt.Sprintf("the range is %d to %d", lowest, highest)
		case assigned[c.value] != "":
			why = "IANA has assigned it to " + assigned[c.value]
		case taken[c.value] != "":
			why = taken[c.value] + " has it"
		default:
			taken[c.value] = c.name
			continue
		}
		errs = append(errs, fmt.Errorf("%s cannot have %s %d: %s", c.name, field, c.value, why))
	}
	return errors.Join(errs...)
}
