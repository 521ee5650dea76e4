package headend

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/binding"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/lspflag"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/internal/dialect"
	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

const (
	lspBucket     = "head-end-lsps" // a record for each PLSP-ID
	summaryBucket = "head-end"
	summaryKey    = "summary"
)

// A summary is what is stored of the LSP-DB as a whole.
type summary struct {
	Version uint64 `json:"version"`
	// Synchronised has the PCEs that have had this LSP-DB in full, each with the terms on
	// which it did. Any other may remember the same version of a different one.
	Synchronised map[netip.Addr]string `json:"synchronised,omitempty"`
}

func (s summary) copySummary() summary { return summary{s.Version, maps.Clone(s.Synchronised)} }

// A record is an LSP as it is stored, under its PLSP-ID.
type record struct {
	PCC         netip.Addr      `json:"pcc"`
	Name        []byte          `json:"name"` // which need not be UTF-8
	Source      netip.Addr      `json:"source,omitzero"`
	Destination netip.Addr      `json:"destination,omitzero"`
	Policy      policyRecord    `json:"policy,omitzero"`
	Route       []byte          `json:"route"`
	Instance    uint16          `json:"lsp-id,omitzero"`
	Bindings    []bound         `json:"bindings,omitempty"`
	Explicit    bool            `json:"explicit,omitzero"`
	UnknownType bool            `json:"unknown-path-type,omitzero"`
	Transit     bool            `json:"transit,omitzero"`
	SignalledX  bool            `json:"explicit-signalled,omitzero"`
	SignalledT  bool            `json:"transit-signalled,omitzero"`
	Creator     netip.Addr      `json:"creator,omitzero"`
	Delegate    netip.Addr      `json:"delegate,omitzero"`
	Requester   netip.Addr      `json:"requester,omitzero"`
	Delegable   bool            `json:"delegable,omitzero"`
	Hidden      bool            `json:"hidden,omitzero"`
	Steered     bool            `json:"steered,omitzero"`
	Digest      string          `json:"digest,omitzero"`
	Asked       binding.Request `json:"asked,omitzero"`
}

type policyRecord struct {
	Color             *uint32    `json:"color,omitzero"`
	Preference        *uint32    `json:"preference,omitzero"`
	Headend           netip.Addr `json:"headend,omitzero"`
	Endpoint          netip.Addr `json:"endpoint,omitzero"`
	Name              string     `json:"name,omitzero"`
	CandidatePathName string     `json:"candidate-path-name,omitzero"`
	Origin            uint8      `json:"origin,omitzero"`
	ASN               uint32     `json:"asn,omitzero"`
	Originator        netip.Addr `json:"originator,omitzero"`
	Discriminator     uint32     `json:"discriminator,omitzero"`
}

func recordPolicy(p dialect.Policy) policyRecord {
	id := p.CandidatePath
	r := policyRecord{nil, nil, p.Headend, p.Endpoint, p.Name, p.CandidatePathName, id.Origin, id.ASN, id.Originator, id.Discriminator}
	if p.HasColor {
		r.Color = new(p.Color)
	}
	if p.HasPreference {
		r.Preference = new(p.Preference)
	}
	return r
}

func (r policyRecord) policy() dialect.Policy {
	return dialect.Policy{
		Color: *cmp.Or(r.Color, new(uint32)), HasColor: r.Color != nil,
		Preference: *cmp.Or(r.Preference, new(uint32)), HasPreference: r.Preference != nil,
		Headend: r.Headend, Endpoint: r.Endpoint, Name: r.Name, CandidatePathName: r.CandidatePathName,
		CandidatePath: pcep.CandidatePathID{Origin: r.Origin, ASN: r.ASN, Originator: r.Originator, Discriminator: r.Discriminator},
	}
}

func marshal(l *lsp) ([]byte, error) {
	return json.Marshal(record{
		PCC: l.key.PCC, Name: []byte(l.name), Source: l.source, Destination: l.destination, Policy: recordPolicy(l.policy),
		Route: l.wire, Instance: l.instance, Bindings: l.bindings,
		Explicit: l.flags.PathType == lspflag.Explicit, UnknownType: l.flags.PathType == lspflag.Unknown, Transit: l.flags.Transit,
		SignalledX: l.flags.Signalled.Explicit, SignalledT: l.flags.Signalled.Transit,
		Creator: l.creator, Delegate: l.delegate, Requester: l.requester,
		Delegable: l.delegable, Hidden: l.hidden, Steered: l.steered, Digest: l.digest, Asked: l.asked,
	})
}

func unmarshal(key, value []byte) (*lsp, error) {
	var r record
	if err := json.Unmarshal(value, &r); err != nil {
		return nil, err
	}
	message, err := pcep.Codec{}.Decode(r.Route)
	if err != nil {
		return nil, err
	}
	update, _ := message.(*pcep.PCUpd)
	if update == nil || len(key) != 4 {
		return nil, errors.New("it is not the record of an LSP")
	}
	block := &update.Blocks[0]
	l := &lsp{
		traits: traits{
			id: binary.BigEndian.Uint32(key), name: string(r.Name), instance: r.Instance,
			flags:   lspflag.Flags{Explicit: r.Explicit, Transit: r.Transit}.Values(),
			creator: r.Creator, delegate: r.Delegate, requester: r.Requester,
			delegable: r.Delegable, hidden: r.Hidden, steered: r.Steered, digest: r.Digest, asked: r.Asked,
		},
		route: route{
			ends: ends{block.SetupType(), r.Source, r.Destination}, policy: r.Policy.policy(), paths: forward(block.Paths),
			associations: block.Associations, lspa: block.LSPA, bandwidth: block.Bandwidth, metrics: block.Metrics, wire: r.Route,
		},
		bindings: r.Bindings,
	}
	if r.UnknownType {
		l.flags.PathType = lspflag.Unknown
	}
	l.flags.Signalled = lspflag.Flags{Explicit: r.SignalledX, Transit: r.SignalledT}
	if l.key = (model.Key{PCC: r.PCC, Name: l.name}); !l.isOwn() {
		l.key.Name = model.Text(l.name)
	}
	return l, nil
}

func (e *Engine) load() error {
	err := e.opts.Disk.Scan(summaryBucket, nil, func(_, value []byte) error { return json.Unmarshal(value, &e.summary) })
	if err != nil {
		return fmt.Errorf("reading the head-end's LSP-DB version: %w", err)
	}
	e.onDisk = e.copySummary()
	return e.opts.Disk.Scan(lspBucket, nil, func(key, value []byte) error {
		l, err := unmarshal(key, value)
		if err != nil {
			return fmt.Errorf("reading the head-end's LSP %x: %w", key, err)
		}
		e.swap(nil, l, false)
		return nil
	})
}

// store writes the last version of each changed LSP, and the summary. It runs without the lock.
func (e *Engine) store(changes []*change, next summary) error {
	if next.Version == e.onDisk.Version && maps.Equal(next.Synchronised, e.onDisk.Synchronised) {
		return nil
	}
	latest := map[uint32]*lsp{}
	for _, c := range changes {
		if l := cmp.Or(c.after, c.before); l != nil && c.news {
			latest[l.id] = c.after
		}
	}
	var batch store.Batch
	for _, id := range slices.Sorted(maps.Keys(latest)) { // bbolt is slow to insert out of order
		key := binary.BigEndian.AppendUint32(nil, id)
		if latest[id] == nil {
			batch.Delete(lspBucket, key)
			continue
		}
		value, err := marshal(latest[id])
		if err != nil {
			return err
		}
		batch.Put(lspBucket, key, value)
	}
	value, err := json.Marshal(next)
	if err != nil {
		return err
	}
	batch.Put(summaryBucket, []byte(summaryKey), value)
	if err = e.opts.Disk.Write(&batch); err == nil {
		e.onDisk = next
	}
	return err
}
