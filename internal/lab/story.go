package lab

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/client"
)

// StoryRouters is how many routers the drafts' examples have.
const StoryRouters = 5

// The LSPs of the examples: section 5 of the draft on binding SIDs, and section 4.2 of that on LSP state.
var (
	legacy = lsp{name: "legacy", from: 3, to: 4, colour: 10, label: 100, delegated: true}
	gold   = lsp{name: "gold", from: 3, to: 4, colour: 20, label: legacy.label, policy: "fallback"}
	silver = lsp{name: "silver", from: 3, to: 4, colour: 30, label: legacy.label, policy: "down"}
	lspB   = lsp{name: "LSP_B", from: 1, via: []int{2}, to: 3, colour: 40, label: 1001, transit: true}
	lspC   = lsp{name: "LSP_C", from: 3, via: []int{4}, to: 5, colour: 40, label: 1002, transit: true}
	lspA   = lsp{name: "LSP_A", from: 1, to: 5, colour: 50, dynamic: true}
)

// A story tells each step once the PCE's tree has shown it, with the values read there.
type story struct {
	*Lab
	out io.Writer
	// legs are the binding SIDs of LSP_B and LSP_C.
	legs []uint32
}

// Play acts out the drafts' examples on a new lab, and tells what happens. It fails if
// anything else does.
func (l *Lab) Play(ctx context.Context, out io.Writer) error {
	s := &story{Lab: l, out: out}
	for i, step := range []struct {
		title string
		play  func(context.Context) error
	}{
		{"Sessions", s.connect},
		{"A fallback", s.fallBack},
		{"An LSP held down", s.holdDown},
		{"Two domains stitched", s.stitch},
		{"The stitched path follows a binding SID", s.follow},
	} {
		if _, err := fmt.Fprintf(out, "\n%d. %s\n", i+1, step.title); err != nil {
			return err
		}
		if err := step.play(ctx); err != nil {
			return fmt.Errorf("step %d failed: %w", i+1, err)
		}
	}
	return nil
}

func (s *story) say(format string, args ...any) { fmt.Fprintf(s.out, "   "+format+"\n", args...) }

// set gives a node an intent, and waits for its effect.
func (s *story) set(ctx context.Context, at *Node, p lsp, expected func(outcome) bool) (outcome, error) {
	if err := at.Set(ctx, p.update()); err != nil {
		return outcome{}, fmt.Errorf("%s refused the Set of %s: %w", at.Name, p.name, err)
	}
	return s.await(ctx, p, expected)
}

func (s *story) connect(ctx context.Context) error {
	if err := s.Grow(ctx, StoryRouters); err != nil {
		return err
	}
	sessions, err := s.sessions(ctx)
	if err != nil {
		return err
	}
	for _, session := range sessions {
		if flags := session.GetCapabilityFlags().GetNegotiated(); !flags.GetExplicitPath() || !flags.GetTransitEligible() || !flags.GetBsidFallback() {
			return errors.New("a session lacks one of the capabilities X, T and E")
		}
	}
	s.say("%d head-ends, R1 (%s) to R%[1]d, have synchronised with the PCE.", len(sessions), Address(1))
	s.say("All negotiated X (explicit path), T (transit eligible) and E (BSID fallback).")
	return nil
}

func (s *story) fallBack(ctx context.Context) error {
	router := s.Routers[legacy.from-1]
	taken, err := s.set(ctx, router, legacy, func(o outcome) bool { return o.up && o.allocated == uint32(legacy.label) })
	if err != nil {
		return err
	}
	s.say("%s has an LSP of its own, %s, with binding SID %d.", router.Name, legacy.name, taken.allocated)
	seen, err := s.set(ctx, s.PCE, gold, fellBack)
	if err != nil {
		return err
	}
	s.say("A gNMI Set asks it for %s with binding SID %d, on-unavailable: %s.", gold.name, seen.requested, gold.policy)
	s.say("%s reports %s up: requested %d, allocated %d.", router.Name, gold.name, seen.requested, seen.allocated)
	return nil
}

func fellBack(o outcome) bool {
	return o.up && o.status == gen.PcepBsidFallback_BindingStatus_fallback && o.requested == uint32(legacy.label) && o.allocated != o.requested && o.allocated != 0
}

func (s *story) holdDown(ctx context.Context) error {
	seen, err := s.set(ctx, s.PCE, silver, func(o outcome) bool {
		return !o.up && o.status == gen.PcepBsidFallback_BindingStatus_held_down && o.allocated == 0
	})
	if err != nil {
		return err
	}
	s.say("A Set asks R%d for %s with binding SID %d, on-unavailable: %s.", silver.from, silver.name, seen.requested, silver.policy)
	s.say("R%d reports %s down: requested %d, nothing allocated.", silver.from, silver.name, seen.requested)
	return eventually(ctx, patience, func() error {
		alarms, err := client.List[*gen.Alarms_Alarm](ctx, s.PCE.Client, client.Entity("alarms/alarm").Key("type", "lsp-held-down"))
		if err != nil {
			return err
		}
		if len(alarms) != 1 || !alarms[0].GetActive() {
			return errors.New("the PCE has not raised one alarm for the LSP that is held down")
		}
		s.say("The PCE raises the alarm %s for %s.", alarms[0].Type, alarms[0].GetResource())
		return nil
	})
}

func (s *story) stitch(ctx context.Context) error {
	for _, leg := range []lsp{lspB, lspC} {
		seen, err := s.set(ctx, s.PCE, leg, func(o outcome) bool { return o.transitUsable && o.allocated == uint32(leg.label) })
		if err != nil {
			return err
		}
		s.legs = append(s.legs, seen.allocated)
		s.say("%s, from R%d to R%d, is transit-eligible and has binding SID %d.", leg.name, leg.from, leg.to, seen.allocated)
	}
	seen, err := s.set(ctx, s.PCE, lspA, s.overLegs)
	if err != nil {
		return err
	}
	s.say("A Set asks for %s from R%d to R%d, path-type: dynamic, and gives no hops.", lspA.name, lspA.from, lspA.to)
	s.say("R%d reports %s up over %s.", lspA.from, lspA.name, segments(seen.labels))
	return nil
}

func (s *story) overLegs(o outcome) bool { return o.up && slices.Equal(o.labels, s.legs) }

func (s *story) follow(ctx context.Context) error {
	moved := lspC
	moved.label, moved.policy = legacy.label, "fallback"
	leg, err := s.set(ctx, s.PCE, moved, fellBack)
	if err != nil {
		return err
	}
	s.say("A Set asks for binding SID %d on %s too. R%d falls back to %d.", leg.requested, moved.name, moved.from, leg.allocated)
	s.legs[1] = leg.allocated
	seen, err := s.await(ctx, lspA, s.overLegs)
	if err != nil {
		return err
	}
	s.say("The PCE updates %s by itself, and R%d reports it up over %s.", lspA.name, lspA.from, segments(seen.labels))
	return nil
}

func segments(labels []uint32) string {
	return "{" + strings.ReplaceAll(strings.Trim(fmt.Sprint(labels), "[]"), " ", ", ") + "}"
}
