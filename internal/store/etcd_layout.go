package store

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

// A transaction stays within etcd's default limits of 128 operations and 1.5 MB.
const (
	maxInline = 256 << 10
	partSize  = 1 << 20
	maxParts  = 88
)

// keys is the prefix of a cluster.
type keys string

func (k keys) watched() string            { return string(k) + "store/" }
func (k keys) head() string               { return k.watched() + "head" }
func (k keys) checkpoint() string         { return k.watched() + "checkpoint" }
func (k keys) log() string                { return k.watched() + "log/" }
func (k keys) holds() string              { return k.watched() + "hold/" }
func (k keys) parts() string              { return string(k) + "part/" }
func (k keys) entry(rev uint64) string    { return fmt.Sprintf("%s%016x", k.log(), rev) }
func (k keys) hold(id uint64) string      { return fmt.Sprintf("%s%016x", k.holds(), id) }
func (k keys) partsOf(blob uint64) string { return fmt.Sprintf("%s%016x/", k.parts(), blob) }

// The head names the last commit. Every commit compares and replaces it, which
// puts them all in one order.
type head struct {
	identity
	position
}

func (c *conn) headAt(at position) string {
	return string(mustJSON(head{identity{Format: format, Role: c.role}, at}))
}

// A manifest is one commit in the log, or the checkpoint.
type manifest struct {
	Revision uint64 `json:"revision"`
	// Commits has the IDs of the commits up to and including Revision: two in
	// the log, and up to maxLineage in the checkpoint.
	Commits []uint64 `json:"commits"`
	// The packed records are in Data, or else in Parts keys under Blob.
	Data  []byte `json:"data,omitempty"`
	Blob  uint64 `json:"blob,omitempty,string"`
	Parts int    `json:"parts,omitempty"`
}

// commitAt returns the ID of the commit that made a revision, if m records it.
func (m manifest) commitAt(revision uint64) (uint64, bool) {
	if revision > m.Revision || m.Revision-revision >= uint64(len(m.Commits)) {
		return 0, false
	}
	return m.Commits[len(m.Commits)-1-int(m.Revision-revision)], true
}

// follows reports whether m is the commit that comes next after at.
func (m manifest) follows(at position) bool {
	previous, known := m.commitAt(at.Revision)
	return m.Revision == at.Revision+1 && known && previous == at.Commit
}

func (m manifest) size() int { return len(m.Data) + m.Parts*partSize }

func decodeKey[T head | manifest](kv *mvccpb.KeyValue) (T, error) {
	var v T
	if err := json.Unmarshal(kv.Value, &v); err != nil {
		return v, fmt.Errorf("key %q is damaged, or not pcep-gnmid's: %w", kv.Key, err)
	}
	return v, nil
}

// errUnfit marks an etcd that this gateway must not start on.
var errUnfit = errors.New("cannot join the cluster")

func (c *conn) decodeHead(kv *mvccpb.KeyValue) (head, error) {
	h, err := decodeKey[head](kv)
	if err == nil {
		err = h.admit(fmt.Sprintf("the store under %q in etcd", c.keys), c.role)
	}
	if err != nil {
		return h, config.Errorf(config.Unavailable, "%w: %w", errUnfit, err)
	}
	return h, nil
}

// judge decodes the head, and checks that it can continue from seen.
func (c *conn) judge(kvs []*mvccpb.KeyValue, seen position) (head, error) {
	if len(kvs) == 0 {
		return head{}, c.lost(seen, "has no configuration")
	}
	h, err := c.decodeHead(kvs[0])
	switch {
	case err != nil || seen.Revision == 0: // With nothing to lose, any cluster will do.
		return h, err
	case h.Revision == 0:
		return h, c.lost(seen, "has no configuration")
	case h.Cluster != seen.Cluster:
		return h, c.lost(seen, "has another cluster's configuration, which must be removed first,")
	case h.Revision < seen.Revision:
		return h, c.lost(seen, "has gone back to revision %d", h.Revision)
	case h.Revision == seen.Revision && h.Commit != seen.Commit:
		return h, c.forked(seen)
	}
	return h, nil
}

func (c *conn) forked(seen position) error {
	return c.lost(seen, "went back and has since had other Sets, which must be removed first,")
}

// stage makes a manifest of records. What is too large for it is written now,
// under a lease, so that it vanishes unless a transaction runs the returned
// operations. The caller calls done after that transaction.
func (c *conn) stage(ctx context.Context, records []Record) (m manifest, keep []clientv3.Op, done func(), err error) {
	data := pack(records)
	if len(data) <= maxInline {
		return manifest{Data: data}, nil, func() {}, nil
	}
	if len(data) > maxParts*partSize {
		return m, nil, nil, config.Errorf(config.Exhausted, "the change takes %d MiB compressed, and the limit in etcd is %d MiB", len(data)>>20, maxParts*partSize>>20)
	}
	lease, err := c.NewLease(ctx)
	if err != nil {
		return m, nil, nil, err
	}
	m.Blob = NewID()
	for part := range slices.Chunk(data, partSize) {
		key := fmt.Sprintf("%s%04d", c.keys.partsOf(m.Blob), m.Parts)
		if _, err := c.txn(ctx, nil, clientv3.OpPut(key, string(part), clientv3.WithLease(lease.ID()))); err != nil {
			lease.Close()
			return m, nil, nil, err
		}
		keep = append(keep, clientv3.OpPut(key, "", clientv3.WithIgnoreValue())) // Takes the key off its lease.
		m.Parts++
	}
	return m, keep, lease.Close, nil
}

// fetch returns the records of a manifest that was read at an etcd revision.
func (c *conn) fetch(ctx context.Context, m manifest, etcdRevision int64) ([]Record, error) {
	data := m.Data
	if m.Parts > 0 {
		ctx, cancel := context.WithTimeout(ctx, loadTimeout)
		defer cancel()
		resp, err := c.client.Get(ctx, c.keys.partsOf(m.Blob), clientv3.WithPrefix(), clientv3.WithRev(etcdRevision))
		if err != nil {
			return nil, err
		}
		for _, kv := range resp.Kvs {
			data = append(data, kv.Value...)
		}
	}
	records, err := unpack(data, m.Revision)
	if err != nil {
		return nil, fmt.Errorf("revision %d under %q is damaged: %w", m.Revision, c.keys, err)
	}
	return records, nil
}

var compressors = sync.Pool{New: func() any {
	w, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed) // The level is valid.
	return w
}}

// pack compresses records, each as three varints (revision, length of the key,
// length of the value plus one, or zero for a deletion), the key and the value.
func pack(records []Record) []byte {
	var out bytes.Buffer
	w := compressors.Get().(*gzip.Writer)
	defer compressors.Put(w)
	w.Reset(&out)
	var b []byte
	for _, r := range records {
		b = binary.AppendUvarint(binary.AppendUvarint(b[:0], r.Revision), uint64(len(r.Key)))
		if r.Value == nil {
			b = append(b, 0)
		} else {
			b = binary.AppendUvarint(b, uint64(len(r.Value))+1)
		}
		b = append(append(b, r.Key...), r.Value...)
		_, _ = w.Write(b) // A bytes.Buffer does not fail.
	}
	_ = w.Close()
	return out.Bytes()
}

// unpack gives revision to the records that were packed without one.
func unpack(packed []byte, revision uint64) ([]Record, error) {
	r, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(r)
	if err != nil {
		return nil, err
	}
	var records []Record
	for len(data) > 0 {
		var header [3]uint64
		for i := range header {
			var n int
			if header[i], n = binary.Uvarint(data); n <= 0 {
				return nil, io.ErrUnexpectedEOF
			}
			data = data[n:]
		}
		keySize, valueSize := header[1], max(header[2], 1)-1
		if keySize > uint64(len(data)) || valueSize > uint64(len(data))-keySize {
			return nil, io.ErrUnexpectedEOF
		}
		rec := Record{Key: string(data[:keySize]), Revision: header[0]}
		if header[2] > 0 {
			rec.Value = data[keySize:][:valueSize:valueSize]
		}
		if rec.Revision == 0 {
			rec.Revision = revision
		}
		records = append(records, rec)
		data = data[keySize+valueSize:]
	}
	return records, nil
}
