package datastore

import (
	"bytes"
	"context"
	"errors"
	"net/netip"
	"slices"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
)

// A Claim is the durable fact that the gateway, or its cluster, has asked a
// head-end to create an LSP.
type Claim struct {
	PCC  netip.Addr
	Name string
	// Value is the Engine's own, and is ignored when the claim is released.
	Value []byte
	// Entitled, if set, reports whether this gateway may still change the claim. It
	// is asked again after each commit of another gateway's, and must not block.
	Entitled func() bool
}

// ErrNotEntitled means that no claim was changed, because one was no longer Entitled.
var ErrNotEntitled = errors.New("another gateway may hold the head-end by now")

func (c Claim) key() string { return claimPrefix + c.PCC.String() + "\x00" + c.Name }

// UpdateClaims releases some claims and then writes others, replacing the values
// of any that exist, all or none. It returns when that is durable. It never
// waits for a Set or calls the Engine, so the Engine's own goroutine may call it;
// but not from within Apply or Claims.
func (d *Datastore) UpdateClaims(ctx context.Context, write, release []Claim) error {
	if len(write)+len(release) == 0 {
		return nil
	}
	if err := d.enter(); err != nil {
		return err
	}
	defer d.work.Done()
	p := &proposal{records: make([]store.Record, 0, len(write)+len(release))}
	for _, c := range release {
		p.records = append(p.records, store.Record{Key: c.key()})
	}
	for _, c := range write {
		p.records = append(p.records, store.Record{Key: c.key(), Value: append([]byte{}, c.Value...)})
	}
	lapsed := func(c Claim) bool { return c.Entitled != nil && !c.Entitled() }
	p.void = func() bool { return slices.ContainsFunc(release, lapsed) || slices.ContainsFunc(write, lapsed) }
	err := d.submit(ctx, p)
	if errors.Is(err, errStale) {
		return ErrNotEntitled
	}
	return err
}

func (n *news) addClaim(r store.Record) error {
	pcc, name, _ := strings.Cut(strings.TrimPrefix(r.Key, claimPrefix), "\x00")
	addr, err := netip.ParseAddr(pcc)
	if err != nil {
		return err
	}
	c := Claim{PCC: addr, Name: name, Value: bytes.Clone(r.Value)}
	if r.Value == nil {
		n.released = append(n.released, c)
	} else {
		n.claimed = append(n.claimed, c)
	}
	return nil
}

// lastClaims leaves out each claim record that a later one replaces, since the
// Engine is given releases and writes apart.
func lastClaims(records []store.Record) []store.Record {
	last := map[string]int{}
	for i, r := range records {
		if strings.HasPrefix(r.Key, claimPrefix) {
			last[r.Key] = i
		}
	}
	kept := records[:0]
	for i, r := range records {
		if at, claim := last[r.Key]; !claim || at == i {
			kept = append(kept, r)
		}
	}
	return kept
}
