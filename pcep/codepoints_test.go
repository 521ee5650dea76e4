package pcep_test

import (
	"strings"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

var movedPoints = pcep.CodePoints{
	ExplicitPathCapability: 16, TransitEligibleCapability: 0, BSIDFallbackCapability: 15,
	ExplicitFlag: 5, TransitEligibleFlag: 70,
	AllocatedFlag: 2, DownFlag: 3, FallbackFlag: 4,
	ExplicitNotNegotiated: 46, TransitNotNegotiated: 47, FallbackAndDown: 48, BindingFlagsNotNegotiated: 49, AllocatedByPCE: 50,
}

func TestMovedCodePoints(t *testing.T) {
	if err := movedPoints.Validate(); err != nil {
		t.Fatal(err)
	}
	for _, v := range []vector{
		{"capabilities", openWith(tlv(16, "a0018000")), openOf(pcep.Capabilities{
			Stateful: true, ExplicitPath: true, TransitEligible: true, BSIDFallback: true, OtherFlags: 0x20000000,
		})},
		lspVector("X in the first word", tlv(64, "04000000"), pcep.LSP{ExtendedFlags: &pcep.ExtendedFlags{Explicit: true}}),
		lspVector("T in the third", tlv(64, "00000000 00000000 02000000"), pcep.LSP{ExtendedFlags: &pcep.ExtendedFlags{TransitEligible: true}}),
		lspVector("the default bits", tlv(64, "00000003"), pcep.LSP{ExtendedFlags: &pcep.ExtendedFlags{Other: []byte{0, 0, 0, 3}}}),
		bindingVector("A and F", tlv(55, "00280000 000640"), pcep.Binding{Label: 100, Allocated: true, Fallback: true}),
		bindingVector("D", tlv(55, "00110000 000640"), pcep.Binding{Label: 100, Down: true, OtherFlags: 1}),
	} {
		t.Run(v.name, func(t *testing.T) {
			checkDecodes(t, pcep.Codec{CodePoints: movedPoints}, v)
			checkEncodes(t, pcep.Codec{CodePoints: movedPoints}, v)
		})
	}
}

func TestValidateCodePoints(t *testing.T) {
	if err := pcep.DefaultCodePoints().Validate(); err != nil {
		t.Errorf("the defaults are refused: %v", err)
	}
	for want, change := range map[string]func(*pcep.CodePoints){
		"bit 20: IANA has assigned it to COLOR-CAPABILITY (RFC 9863)": func(p *pcep.CodePoints) { p.ExplicitPathCapability = 20 },
		"bit 32: the range is 0 to 31":                                func(p *pcep.CodePoints) { p.BSIDFallbackCapability = 32 },
		"bit 2: the explicit-path capability (X) has it":              func(p *pcep.CodePoints) { p.BSIDFallbackCapability = 2 },
		"bit 4: IANA has assigned it to Strict-Path":                  func(p *pcep.CodePoints) { p.ExplicitFlag = 4 },
		"bit 1024: the range":                                         func(p *pcep.CodePoints) { p.TransitEligibleFlag = 1024 },
		"bit 1: IANA has assigned it to Specified-BSID-only":          func(p *pcep.CodePoints) { p.DownFlag = 1 },
		"bit 8: the range is 0 to 7":                                  func(p *pcep.CodePoints) { p.FallbackFlag = 8 },
		`value 38: IANA has assigned it to "Conflicting Path ID"`:     func(p *pcep.CodePoints) { p.FallbackAndDown = 38 },
		"value 0: the range is 1 to 255":                              func(p *pcep.CodePoints) { p.AllocatedByPCE = 0 },
		`value 240: the error "X flag set`:                            func(p *pcep.CodePoints) { p.AllocatedByPCE = 240 },
	} {
		points := pcep.DefaultCodePoints()
		change(&points)
		if err := points.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Validate = %v, want an error with %q", err, want)
		}
	}
}

func TestErrorText(t *testing.T) {
	for code, want := range map[pcep.ErrorCode]string{
		pcep.CodeBindingUnavailable: "32/2 (Binding label/SID failure: Unable to allocate the specified binding value)",
		pcep.CodeSecondSession:      "9/1 (Attempt to establish a second PCEP session)",
		pcep.InvalidObject(50):      "10/50 (Reception of an invalid object: A flag incorrectly set by PCE)",
		pcep.InvalidObject(244):     "10/244 (Reception of an invalid object)",
		200<<8 | 1:                  "200/1 (unassigned)",
	} {
		if got := (pcep.Codec{CodePoints: movedPoints}).ErrorText(code); got != want {
			t.Errorf("ErrorText = %q, want %q", got, want)
		}
	}
}
