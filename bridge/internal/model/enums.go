package model

import (
	"math"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

var operationalStates = [8]gen.E_IETFPcep_OperationalState{
	pcep.StatusDown:      gen.IETFPcep_OperationalState_down,
	pcep.StatusUp:        gen.IETFPcep_OperationalState_up,
	pcep.StatusActive:    gen.IETFPcep_OperationalState_active,
	pcep.StatusGoingDown: gen.IETFPcep_OperationalState_going_down,
	pcep.StatusGoingUp:   gen.IETFPcep_OperationalState_going_up,
}

// IsUp reports whether an LSP can carry traffic.
func IsUp(entry *gen.LspDb_Lsp) bool {
	return entry.OperationalState == gen.IETFPcep_OperationalState_up || entry.OperationalState == gen.IETFPcep_OperationalState_active
}

var lspErrors = [...]gen.E_IETFPcep_LspError{
	0:                           gen.IETFPcep_LspError_no_error_lsp_error,
	pcep.LSPErrorUnknown:        gen.IETFPcep_LspError_unknown_lsp_error,
	pcep.LSPErrorLimitReached:   gen.IETFPcep_LspError_limit_lsp_error,
	pcep.LSPErrorTooManyUpdates: gen.IETFPcep_LspError_pending_lsp_error,
	pcep.LSPErrorUnacceptable:   gen.IETFPcep_LspError_unacceptable_lsp_error,
	pcep.LSPErrorInternal:       gen.IETFPcep_LspError_internal_lsp_error,
	pcep.LSPErrorAdminDown:      gen.IETFPcep_LspError_admin_lsp_error,
	pcep.LSPErrorPreempted:      gen.IETFPcep_LspError_preempted_lsp_error,
	pcep.LSPErrorRSVP:           gen.IETFPcep_LspError_rsvp_lsp_error,
}

func lspError(code pcep.LSPErrorCode) gen.E_IETFPcep_LspError {
	if uint64(code) < uint64(len(lspErrors)) {
		return lspErrors[code]
	}
	return gen.IETFPcep_LspError_unknown_lsp_error
}

// SignalingType returns the identity of a path setup type, or UNSET for an unknown one.
func SignalingType(setup pcep.SetupType) gen.E_IETFTeTypes_PathSignalingType {
	switch setup {
	case pcep.SetupRSVP:
		return gen.IETFTeTypes_PathSignalingType_path_setup_rsvp
	case pcep.SetupSR:
		return gen.IETFTeTypes_PathSignalingType_path_setup_sr
	case pcep.SetupSRv6:
		return gen.IETFTeTypes_PathSignalingType_path_setup_srv6
	}
	return gen.IETFTeTypes_PathSignalingType_UNSET
}

// SetupType returns the path setup type of a reported LSP.
func SetupType(entry *gen.LspDb_Lsp) pcep.SetupType {
	switch entry.Pst {
	case gen.IETFTeTypes_PathSignalingType_path_setup_sr:
		return pcep.SetupSR
	case gen.IETFTeTypes_PathSignalingType_path_setup_srv6:
		return pcep.SetupSRv6
	}
	return pcep.SetupRSVP
}

// KnownSetup reports whether the model has a path setup type.
func KnownSetup(setup pcep.SetupType) bool {
	return SignalingType(setup) != gen.IETFTeTypes_PathSignalingType_UNSET
}

// SetupLeaf returns a path setup type as an intent's setup-type, or UNSET for an unknown one.
func SetupLeaf(setup pcep.SetupType) gen.E_PcepGateway_SetupType {
	for leaf, s := range setupTypes {
		if s == setup {
			return leaf
		}
	}
	return gen.PcepGateway_SetupType_UNSET
}

// SetupName returns a path setup type as an intent's setup-type spells it.
func SetupName(setup pcep.SetupType) string {
	if !KnownSetup(setup) {
		return setup.String()
	}
	return SetupLeaf(setup).String()
}

var setupTypes = map[gen.E_PcepGateway_SetupType]pcep.SetupType{
	gen.PcepGateway_SetupType_sr_mpls: pcep.SetupSR,
	gen.PcepGateway_SetupType_srv6:    pcep.SetupSRv6,
	gen.PcepGateway_SetupType_rsvp_te: pcep.SetupRSVP,
}

// associationTypes is indexed by the registry's number.
var associationTypes = [...]gen.E_IETFTeTypes_AssociationType{
	1: gen.IETFTeTypes_AssociationType_path_protection,
	2: gen.IETFTeTypes_AssociationType_disjoint,
	3: gen.IETFTeTypes_AssociationType_policy,
	4: gen.IETFTeTypes_AssociationType_association_type_single_sided_bidir,
	5: gen.IETFTeTypes_AssociationType_association_type_double_sided_bidir,
	6: gen.IETFTeTypes_AssociationType_sr_policy,
	7: gen.IETFTeTypes_AssociationType_virtual_network,
	8: gen.IETFTeTypes_AssociationType_bidirectional_sr,
}

// AssociationType returns the identity of an association type, or UNSET for an unknown one.
func AssociationType(t pcep.AssociationType) gen.E_IETFTeTypes_AssociationType {
	if int(t) < len(associationTypes) {
		return associationTypes[t]
	}
	return gen.IETFTeTypes_AssociationType_UNSET
}

// metricType returns UNSET for a type that the model lacks. The model's values are
// the registry's, and ygot adds one to each.
func metricType(t pcep.MetricType) gen.E_PcepGateway_MetricType {
	known := gen.E_PcepGateway_MetricType(t) + 1
	if _, ok := known.ΛMap()["E_PcepGateway_MetricType"][int64(known)]; !ok {
		return gen.PcepGateway_MetricType_UNSET
	}
	return known
}

// metricValue fits whatever float a peer sent into a decimal64 with six fraction digits.
func metricValue(f float32) *float64 {
	return new(math.Round(clamp(f, 9e12)*1e6) / 1e6)
}

func bitsPerSecond(bytesPerSecond float32) *uint64 {
	return new(uint64(math.Round(clamp(bytesPerSecond, 1e18) * 8)))
}

func clamp(f float32, most float64) float64 {
	if !(f > 0) { // NaN too
		return 0
	}
	return min(float64(f), most)
}
