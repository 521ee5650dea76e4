// Package lspflag holds the rules for the X and T flags that both roles share:
// draft-sidor-pce-lsp-state-reporting-extensions-06, "the draft".
package lspflag

import (
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// Flags are an LSP's X and T, or the capabilities of the same letters.
type Flags struct {
	Explicit, Transit bool
}

// Receive returns the flags of an LSP object, of which a missing TLV 64 has none.
// A flag that was not negotiated is ignored and earns an error, but the rest of the
// message stands (draft sections 4.1 and 4.2).
func Receive(lsp *pcep.LSP, negotiated Flags, points pcep.CodePoints) (Flags, []pcep.ErrorCode) {
	if lsp.ExtendedFlags == nil {
		return Flags{}, nil
	}
	flags := Flags{lsp.ExtendedFlags.Explicit, lsp.ExtendedFlags.TransitEligible}
	var faults []pcep.ErrorCode
	if flags.Explicit && !negotiated.Explicit {
		faults = append(faults, pcep.InvalidObject(points.ExplicitNotNegotiated))
	}
	if flags.Transit && !negotiated.Transit {
		faults = append(faults, pcep.InvalidObject(points.TransitNotNegotiated))
	}
	return flags.Within(negotiated), faults
}

// IsWarning reports whether a peer's error is one of those that Receive returns,
// which do not refuse the request that they name.
func IsWarning(code pcep.ErrorCode, points pcep.CodePoints) bool {
	return code == pcep.InvalidObject(points.ExplicitNotNegotiated) || code == pcep.InvalidObject(points.TransitNotNegotiated)
}

// Within clears the flags that were not negotiated.
func (f Flags) Within(negotiated Flags) Flags {
	return Flags{f.Explicit && negotiated.Explicit, f.Transit && negotiated.Transit}
}

// TLV returns the TLV 64 to send, which is none unless a flag was negotiated.
func (f Flags) TLV(negotiated Flags) *pcep.ExtendedFlags {
	if negotiated == (Flags{}) {
		return nil
	}
	f = f.Within(negotiated)
	return &pcep.ExtendedFlags{Explicit: f.Explicit, TransitEligible: f.Transit}
}

// A PathType is the origin of a path.
type PathType = gen.E_PcepLspStateReporting_PathType

// The path types.
const (
	Explicit = gen.PcepLspStateReporting_PathType_explicit
	Dynamic  = gen.PcepLspStateReporting_PathType_dynamic
	Unknown  = gen.PcepLspStateReporting_PathType_unknown
)

// Values are an LSP's path type and transit eligibility as the tree shows them.
type Values struct {
	PathType PathType
	Transit  bool
	// Signalled says which of the two came from PCEP, and not from local policy.
	Signalled Flags
}

// Values returns what the flags say, as local policy.
func (f Flags) Values() Values {
	if f.Explicit {
		return Values{PathType: Explicit, Transit: f.Transit}
	}
	return Values{PathType: Dynamic, Transit: f.Transit}
}

// Resolve takes each negotiated flag as signalled, and the others from local.
func (f Flags) Resolve(negotiated Flags, local Values) Values {
	signalled := f.Values()
	if negotiated.Explicit {
		local.PathType = signalled.PathType
	}
	if negotiated.Transit {
		local.Transit = signalled.Transit
	}
	local.Signalled = negotiated
	return local
}
