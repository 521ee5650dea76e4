package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"os"
	"slices"
)

// bbolt trusts its file. On damage it may fault in a goroutine of its own, loop
// for ever, or quietly fall back to the transaction before the last. So the
// structure is checked here first, by plain reads. These constants describe
// version 2 of its format, which is in the machine's byte order.
const (
	pageHeaderSize   = 16 // id 8, flags 2, count 2, overflow 4
	elementSize      = 16
	bucketHeaderSize = 16 // root page 8, sequence 8
	metaSize         = 64 // magic 4, version 4, page size 4, flags 4, root 16, free list 8, pages 8, transaction 8, checksum 8

	branchPage   = 0x01
	leafPage     = 0x02
	metaPage     = 0x04
	freelistPage = 0x10
	bucketLeaf   = 0x01
	longFreelist = 0xffff
)

var native = binary.NativeEndian

type boltMeta struct{ pageSize, root, freelist, pages, tx uint64 }

func readBoltMeta(f *os.File, id, pageSize uint64) (boltMeta, error) {
	var page [pageHeaderSize + metaSize]byte
	if _, err := f.ReadAt(page[:], int64(id*pageSize)); err != nil {
		return boltMeta{}, fmt.Errorf("its header cannot be read: %w", err)
	}
	m := page[pageHeaderSize:]
	sum := fnv.New64a()
	sum.Write(m[:metaSize-8])
	if sum.Sum64() != native.Uint64(m[metaSize-8:]) || native.Uint64(page[:]) != id || native.Uint16(page[8:]) != metaPage {
		return boltMeta{}, errors.New("its header is not that of an intact store")
	}
	return boltMeta{
		pageSize: uint64(native.Uint32(m[8:])), root: native.Uint64(m[16:]),
		freelist: native.Uint64(m[32:]), pages: native.Uint64(m[40:]), tx: native.Uint64(m[48:]),
	}, nil
}

// A pageWalk accounts for each page of a file exactly once.
type pageWalk struct {
	file     *os.File
	pageSize uint64
	seen     []bool
	spare    []byte // the buffer of a page that has been checked
}

func checkPages(f *os.File) error {
	meta, err := readBoltMeta(f, 0, 0)
	if err != nil {
		return err
	}
	second, err := readBoltMeta(f, 1, meta.pageSize)
	if err != nil {
		return err
	}
	if second.tx > meta.tx {
		meta = second
	}
	info, err := f.Stat()
	if err != nil {
		return err
	}
	if meta.pageSize < pageHeaderSize+metaSize || meta.pages < 2 || meta.pages > uint64(info.Size())/meta.pageSize {
		return fmt.Errorf("it is cut short: %d bytes of %d", info.Size(), meta.pages*meta.pageSize)
	}
	w := pageWalk{file: f, pageSize: meta.pageSize, seen: make([]bool, meta.pages)}
	w.seen[0], w.seen[1] = true, true
	if err := w.freelist(meta.freelist); err != nil {
		return err
	}
	if err := w.tree(meta.root, nil); err != nil {
		return err
	}
	if lost := slices.Index(w.seen, false); lost >= 0 {
		return fmt.Errorf("page %d is neither used nor free", lost)
	}
	return nil
}

func (w *pageWalk) mark(id uint64) error {
	if id >= uint64(len(w.seen)) || w.seen[id] {
		return fmt.Errorf("page %d is out of range, or used twice", id)
	}
	w.seen[id] = true
	return nil
}

// read returns a page with its overflow.
func (w *pageWalk) read(id uint64) ([]byte, error) {
	page := w.spare[:0]
	w.spare = nil
	for n, last := uint64(0), uint64(0); n <= last; n++ {
		if err := w.mark(id + n); err != nil {
			return nil, err
		}
		page = append(page, make([]byte, w.pageSize)...)
		if _, err := w.file.ReadAt(page[n*w.pageSize:], int64((id+n)*w.pageSize)); err != nil {
			return nil, err
		}
		if native.Uint64(page) != id {
			return nil, fmt.Errorf("page %d has been overwritten", id)
		}
		last = uint64(native.Uint32(page[12:]))
	}
	return page, nil
}

func (w *pageWalk) freelist(id uint64) error {
	page, err := w.read(id)
	if err != nil {
		return err
	}
	count, ids := uint64(native.Uint16(page[10:])), page[pageHeaderSize:]
	if count == longFreelist {
		count, ids = native.Uint64(ids), ids[8:]
	}
	if native.Uint16(page[8:]) != freelistPage || count > uint64(len(ids)/8) {
		return fmt.Errorf("page %d is not a list of free pages", id)
	}
	for i := range count {
		if err := w.mark(native.Uint64(ids[8*i:])); err != nil {
			return err
		}
	}
	return nil
}

// tree checks a subtree, whose first key its parent gives unless it is a root.
func (w *pageWalk) tree(id uint64, first []byte) error {
	page, err := w.read(id)
	if err != nil {
		return err
	}
	err = w.node(id, page, first)
	w.spare = page
	return err
}

func (w *pageWalk) node(id uint64, page, first []byte) error {
	malformed := func() error { return fmt.Errorf("page %d is malformed", id) }
	if len(page) < pageHeaderSize {
		return malformed()
	}
	kind, count := native.Uint16(page[8:]), int(native.Uint16(page[10:]))
	if kind != leafPage && (kind != branchPage || count == 0) || pageHeaderSize+count*elementSize > len(page) {
		return malformed()
	}
	for i := range count {
		e := page[pageHeaderSize+i*elementSize:]
		word := func(n int) uint64 { return uint64(native.Uint32(e[4*n:])) }
		flags, offset, keySize, valueSize := word(0), word(1), word(2), word(3)
		if kind == branchPage {
			flags, offset, keySize, valueSize = 0, word(0), word(1), 0
		}
		if offset+keySize+valueSize > uint64(len(e)) {
			return malformed()
		}
		key, value := e[offset:][:keySize], e[offset+keySize:][:valueSize]
		if i == 0 && first != nil && !bytes.Equal(key, first) {
			return malformed()
		}
		var err error
		switch {
		case kind == branchPage:
			err = w.tree(native.Uint64(e[8:]), key)
		case flags == 0:
		case flags != bucketLeaf || len(value) < bucketHeaderSize:
			err = malformed()
		case native.Uint64(value) == 0: // A small bucket lies within its parent's page.
			err = w.node(id, value[bucketHeaderSize:], nil)
		default:
			err = w.tree(native.Uint64(value), nil)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
