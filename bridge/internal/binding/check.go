package binding

import (
	"fmt"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A Fault is a TLV for which the whole message is rejected (RFC 9604 section 5).
type Fault struct {
	Code   pcep.ErrorCode
	TLV    pcep.Binding
	Detail string
}

// A Checker judges the TLVs that arrive on one session.
type Checker struct {
	Points pcep.CodePoints
	// Negotiated says that both Opens had E.
	Negotiated bool
	// FromPCE says that the peer is the PCE.
	FromPCE bool
}

// Check returns the first fault among the TLVs of one LSP object, or nil. Each
// rule is tried on all TLVs before the next, so the error does not depend on
// their order.
func (c Checker) Check(tlvs []pcep.Binding) *Fault {
	for _, tlv := range tlvs {
		if !c.Negotiated && (tlv.Allocated || tlv.Down || tlv.Fallback) { // draft section 5
			return &Fault{pcep.InvalidObject(c.Points.BindingFlagsNotNegotiated), tlv, "A, D or F is set, but both Opens did not have E"}
		}
	}
	for _, tlv := range tlvs {
		if c.FromPCE && tlv.Allocated {
			return &Fault{pcep.InvalidObject(c.Points.AllocatedByPCE), tlv, "only a head-end sets A"}
		}
	}
	for _, tlv := range tlvs {
		if tlv.Fallback && tlv.Down {
			return &Fault{pcep.InvalidObject(c.Points.FallbackAndDown), tlv, "F and D are both set"}
		}
	}
	for _, tlv := range tlvs {
		if detail := invalidValue(tlv); detail != "" { // RFC 9604 section 5
			if c.FromPCE {
				return &Fault{pcep.CodeInvalidBinding, tlv, detail}
			}
			return &Fault{pcep.CodeBadLabel, tlv, detail}
		}
	}
	for _, tlv := range tlvs { // RFC 9604 section 4.1. A report is let off, as it tells of a SID that exists.
		if c.FromPCE && tlv.Type == pcep.BindingSRv6Structured && !tlv.Empty && !tlv.Remove && tlv.Behavior == 0 {
			return &Fault{pcep.CodeInvalidSIDStructure, tlv, fmt.Sprintf("%s has a structure, but no endpoint behavior", tlv.SID)}
		}
	}
	return nil
}

func invalidValue(tlv pcep.Binding) string {
	switch {
	case tlv.Empty:
	case !tlv.Type.IsSRv6() && tlv.Label < FirstLabel:
		return fmt.Sprintf("label %d is reserved", tlv.Label)
	case tlv.Type.IsSRv6() && (tlv.SID.IsUnspecified() || tlv.SID.IsMulticast()):
		return fmt.Sprintf("%s is not a unicast address", tlv.SID)
	}
	return ""
}
