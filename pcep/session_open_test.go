package pcep_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// proposal is PCErr 1/4 with the Open that its sender would accept.
func proposal(timers string) string {
	return "2006001c 0d100008 00000104 01100010 20" + timers + "00 00100004 00000001"
}

func TestSessionOpening(t *testing.T) {
	picky := func(c *pcep.SessionConfig) {
		c.Timers = pcep.TimerPolicy{Keepalive: pcep.TimerRange{Min: 10, Max: 60}, DeadTimer: pcep.TimerRange{Max: 240}}
	}
	rigid := func(c *pcep.SessionConfig) { picky(c); c.Timers.NoNegotiation = true }
	silent := func(c *pcep.SessionConfig) { c.Timers.Keepalive.Off = true }
	vetoing := func(c *pcep.SessionConfig) {
		c.Hooks.CheckOpen = func(*pcep.Open) error { return &pcep.Error{Code: pcep.CodeInvalidSpeakerID, Detail: "vetoed"} }
	}
	playAll(t, []string{"<" + usualOpen}, []dialogue{
		{"plain", nil, []string{">" + usualOpen, "<" + keepalive, ">" + keepalive}, ""},
		{"Keepalive first", nil, []string{">" + keepalive, "<" + pcErr("0101")}, "got Keepalive instead of an Open"},
		{"not PCEP", nil, []string{">47455420", "<" + pcErr("0101")}, "version 2"},
		{"version 2", nil, []string{">4001000c 01100008 401e7800", "<" + pcErr("0108")}, "version 2"},
		{"no OPEN object", nil, []string{">20010004", "<" + pcErr("0101")}, "1/1"},
		{"refused at once", nil, []string{">" + pcErr("0901")}, "refused the session: PCErr 9/1"},
		{"refused later", nil, []string{">" + usualOpen, "<" + keepalive, ">" + pcErr("0103")}, "PCErr 1/3"},
		{"report too soon", nil, []string{">" + usualOpen, "<" + keepalive, ">" + endOfSync, "<" + pcErr("0101")}, "PCRpt"},
		{"vetoed", vetoing, []string{">" + usualOpen, "<" + pcErr("1407")}, "vetoed"},
		{"StartTLS without TLS", nil, []string{">" + startTLS, "<" + pcErr("1904")}, "asked for TLS"},

		{"we propose", picky, []string{">" + open("0104") + keepalive, "<" + proposal("0a28"), ">" + open("0a28"), "<" + keepalive}, ""},
		{"we want Keepalives", picky, []string{">" + open("0000") + keepalive, "<" + proposal("3cf0"), ">" + usualOpen, "<" + keepalive}, ""},
		{"we want none", silent, []string{">" + usualOpen + keepalive, "<" + proposal("0000"), ">" + open("0000"), "<" + keepalive}, ""},
		{"we propose in vain", picky,
			[]string{">" + open("0104") + keepalive, "<" + proposal("0a28"), ">" + open("0208"), "<" + pcErr("0105")}, "Keepalive of 2 s"},
		{"we do not negotiate", rigid, []string{">" + open("0104"), "<" + pcErr("0103")}, "outside the accepted range"},

		{"they propose", nil, []string{">" + usualOpen, "<" + keepalive, ">" + proposal("0a28"), "<" + open("0a28"), ">" + keepalive}, ""},
		{"they propose too little", picky, []string{">" + usualOpen, "<" + keepalive, ">" + proposal("0104"), "<" + pcErr("0106")}, "wants us"},
		{"they propose our death", nil, []string{">" + usualOpen, "<" + keepalive, ">" + proposal("1e0a"), "<" + pcErr("0106")}, "wants us"},
		{"they propose the same", nil, []string{">" + usualOpen, "<" + keepalive, ">" + proposal("1e78"), "<" + pcErr("0106")}, "other than"},
		{"they propose twice", nil,
			[]string{">" + usualOpen, "<" + keepalive, ">" + proposal("0a28"), "<" + open("0a28"), ">" + proposal("0b28"), "<" + pcErr("0106")}, "wants us"},
		{"both propose", picky, []string{
			">" + open("0104"), "<" + proposal("0a28"), ">" + proposal("1450"), "<" + open("1450"),
			">" + open("0a28"), "<" + keepalive, ">" + keepalive,
		}, ""},
	})
}

func TestSessionCapabilities(t *testing.T) {
	const (
		srOnly   = "20010020 0110001c 201e7800 00220010 00000001 01000000 001a0004 0000"
		srv6Only = "20010024 01100020 201e7800 00220014 00000001 03000000 001b0006 00000000"
	)
	tests := []struct {
		name, open string
		role       pcep.Role
		want       string
	}{
		{"depth 4", srOnly + "0004", pcep.RolePCE, keepalive},
		{"no limit", srOnly + "0100", pcep.RolePCE, keepalive},
		{"depth 0", srOnly + "0000", pcep.RolePCE, pcErr("0a15")},
		{"depth 0 from a PCE", srOnly + "0000", pcep.RolePCC, keepalive},
		{"depth 0 in the early form", "20010014 01100010 201e7800 001a0004 00000000", pcep.RolePCE, keepalive},
		{"no SR capability", "20010018 01100014 201e7800 00220005 00000001 01000000", pcep.RolePCE, pcErr("0a0c")},
		{"SRv6 depth", srv6Only + "2c050000", pcep.RolePCE, keepalive},
		{"MPLS depth for SRv6", srv6Only + "01050000", pcep.RolePCE, pcErr("0101")},
		{"nothing in common", "20010018 01100014 201e7800 00220005 00000001 02000000", pcep.RolePCE, pcErr("1502")},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				config := usualConfig(test.role)
				config.Open.SetupTypes = []pcep.SetupType{pcep.SetupRSVP, pcep.SetupSR, pcep.SetupSRv6}
				config.Open.SR, config.Open.SRv6 = &pcep.SRCapability{MSD: 1}, &pcep.SRv6Capability{}
				tr := begin(t, config)
				tr.Next()
				tr.Send(test.open)
				tr.Expect(test.want)
			})
		})
	}
}

func TestSessionOpenWaitAndKeepWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tr := begin(t, usualConfig(pcep.RolePCE))
		takes(t, time.Minute, func() { tr.ExpectEnd(usualOpen, pcErr("0102")) })

		tr = begin(t, usualConfig(pcep.RolePCE))
		tr.Expect(usualOpen)
		time.Sleep(50 * time.Second)
		tr.Send(usualOpen)
		takes(t, time.Minute, func() { tr.ExpectEnd(keepalive, pcErr("0107")) })
	})
}

func TestSessionUsesAgreedKeepalive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tr := begin(t, usualConfig(pcep.RolePCC))
		tr.Send(usualOpen, proposal("0514"), keepalive)
		tr.Expect(usualOpen, keepalive, open("0514"))
		takes(t, 5*time.Second, func() { tr.Expect(keepalive) })
	})
}
