package bridge

import (
	"sync"
	"time"

	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/model"
	"github.com/pcep-gnmid/pcep-gnmid/bridge/internal/peers"
	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

// A root publishes what lies outside every list: the entity's settings, and the state
// that several parts of the bridge add to them.
type root struct {
	tree    *telemetry.Tree
	peers   *peers.Manager
	addr    []string
	started time.Time
	member  string

	mu      sync.Mutex
	config  *gen.Entity
	pending *gen.PendingCommit
	lspDB   *gen.LspDb
}

// update makes a change under the lock, and publishes the result.
func (r *root) update(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change()
	if r.config == nil {
		return
	}
	entity := *r.config
	entity.Addr, entity.StartTime, entity.PendingCommit, entity.LspDb = r.addr, model.Time(r.started), r.pending, r.lspDB
	if r.member != "" {
		entity.Cluster = &gen.Cluster{LocalMember: &r.member}
	}
	r.peers.FillEntity(&entity)
	r.tree.Put(&gen.Root{Pcep: &gen.Pcep{Entity: &entity}}, time.Now())
}

func (r *root) setDBVersion(version uint64) {
	r.update(func() { r.lspDB = &gen.LspDb{DbVer: &version} })
}

func (r *root) setPendingCommit(id string, rollback time.Time) {
	r.update(func() {
		r.pending = nil
		if id != "" {
			r.pending = &gen.PendingCommit{Id: &id, RollbackTime: model.Time(rollback)}
		}
	})
}
