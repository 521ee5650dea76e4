// Package lspdb publishes lsp-db: the LSPs, and the association groups that follow from them.
package lspdb

import (
	"maps"
	"sync"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

// Each version of a group copies its members, so a large one is published only so often.
const (
	largeGroup     = 64
	largeGroupPace = 200 * time.Millisecond
)

type (
	groupKey  = gen.LspDb_Lsp_AssociationList_Key
	memberKey = gen.LspDb_AssociationList_Lsp_Key
)

type group struct {
	members map[memberKey]*gen.LspDb_AssociationList_Lsp
	shared  bool // members is published, and must be copied before it changes
	due     bool // a timer will publish it
}

// A Table is the published lsp-db. It is safe for concurrent use.
type Table struct {
	tree   *telemetry.Tree
	mu     sync.Mutex
	groups map[groupKey]*group
}

// New returns an empty Table.
func New(tree *telemetry.Tree) *Table { return &Table{tree: tree, groups: map[groupKey]*group{}} }

// Replace publishes next in place of old. Either may be nil, and their keys may differ.
func (t *Table) Replace(old, next *gen.LspDb_Lsp, at time.Time) {
	moved := old == nil || next == nil || keyOf(old) != keyOf(next)
	if next != nil {
		t.tree.Put(next, at)
		for k := range next.AssociationList {
			if moved || old.AssociationList[k] == nil {
				t.setMember(k, next, true, at)
			}
		}
	}
	if old != nil {
		for k := range old.AssociationList {
			if moved || next.AssociationList[k] == nil {
				t.setMember(k, old, false, at)
			}
		}
		if moved {
			t.tree.Delete(old, at)
		}
	}
}

func keyOf(lsp *gen.LspDb_Lsp) memberKey {
	return memberKey{PlspId: *lsp.PlspId, PccId: *lsp.PccId, LspId: *lsp.LspId}
}

func (t *Table) setMember(k groupKey, lsp *gen.LspDb_Lsp, member bool, at time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	g := t.groups[k]
	if g == nil {
		g = &group{members: map[memberKey]*gen.LspDb_AssociationList_Lsp{}}
		t.groups[k] = g
	}
	if g.shared {
		g.members, g.shared = maps.Clone(g.members), false
	}
	if member {
		g.members[keyOf(lsp)] = &gen.LspDb_AssociationList_Lsp{PlspId: lsp.PlspId, PccId: lsp.PccId, LspId: lsp.LspId}
	} else {
		delete(g.members, keyOf(lsp))
	}
	switch {
	case g.due:
	case len(g.members) <= largeGroup:
		t.publish(k, g, at)
	default:
		g.due = true
		time.AfterFunc(largeGroupPace, func() {
			t.mu.Lock()
			defer t.mu.Unlock()
			g.due = false
			t.publish(k, g, time.Now())
		})
	}
}

func (t *Table) publish(k groupKey, g *group, at time.Time) {
	entry := &gen.LspDb_AssociationList{
		Type: k.Type, Id: &k.Id, Source: &k.Source, GlobalSource: &k.GlobalSource, ExtendedId: &k.ExtendedId, Lsp: g.members,
	}
	g.shared = true
	if len(g.members) == 0 {
		delete(t.groups, k)
		t.tree.Delete(entry, at)
		return
	}
	t.tree.Put(entry, at)
}
