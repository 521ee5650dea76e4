// Package describe renders PCEP messages for people, with the drafts' flags and the vendors' encodings named. Text
// from a peer is always quoted, so the result is safe for a terminal or a log.
package describe

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// Message renders m as indented lines, with no final newline. The codec gives the drafts' errors their names.
func Message(codec pcep.Codec, m pcep.Message) string {
	text, _ := render(codec, m)
	return text
}

// Stream writes each message in data to w, with the answer that any fault calls for. It goes on as long as it can find
// the next message, and returns an error if any was at fault.
func Stream(w io.Writer, codec pcep.Codec, data []byte) error {
	r, total, faulty := bytes.NewReader(data), 0, 0
	for ; r.Len() > 0; total++ {
		offset := len(data) - r.Len()
		frame, err := pcep.ReadFrame(r, nil)
		if errors.Is(err, io.ErrUnexpectedEOF) {
			return fmt.Errorf("the input ends inside message %d, which starts at byte %d", total+1, offset)
		} else if err != nil {
			return fmt.Errorf("message %d, at byte %d: %w", total+1, offset, err)
		}
		text, ok := renderFrame(codec, frame)
		if !ok {
			faulty++
		}
		if _, err := fmt.Fprintln(w, text); err != nil {
			return err
		}
	}
	if faulty > 0 {
		return fmt.Errorf("%d of %d messages had a fault", faulty, total)
	}
	return nil
}

func renderFrame(codec pcep.Codec, frame []byte) (text string, ok bool) {
	m, err := codec.Decode(frame)
	if fault, isFault := errors.AsType[*pcep.Error](err); isFault {
		p := newPrinter(codec)
		p.line("%v", pcep.MessageType(frame[1]))
		p.in().fault(fault)
		return p.result()
	}
	return render(codec, m)
}

func render(codec pcep.Codec, m pcep.Message) (text string, ok bool) {
	p := newPrinter(codec)
	p.line("%v", m.Type())
	in := p.in()
	switch m := m.(type) {
	case *pcep.Open:
		in.open(m)
	case *pcep.Close:
		in.line("reason %d (%v)", m.Reason, m.Reason)
	case *pcep.PCRpt:
		in.blocks("report", m.Blocks)
	case *pcep.PCUpd:
		in.blocks("update", m.Blocks)
	case *pcep.PCInitiate:
		in.blocks("request", m.Blocks)
	case *pcep.PCReq:
		in.pcreq(m)
	case *pcep.PCRep:
		in.pcrep(m)
	case *pcep.PCNtf:
		in.pcntf(m)
	case *pcep.PCErr:
		in.pcerr(m)
	case *pcep.UnknownMessage:
		in.line("not implemented: %s", raw(m.Body))
	}
	return p.result()
}

func (p printer) pcreq(m *pcep.PCReq) {
	for _, set := range m.Sets {
		p.line("SVEC: requests %v, flags %#x", set.RequestIDs, set.Flags)
	}
	for i := range m.Requests {
		p.line("request %d", i+1)
		p.in().rp(m.Requests[i].RP)
		p.in().block(&m.Requests[i].Block)
	}
}

func (p printer) pcrep(m *pcep.PCRep) {
	for i := range m.Responses {
		r := &m.Responses[i]
		p.line("response %d", i+1)
		p.in().rp(r.RP)
		if n := r.NoPath; n != nil {
			p.in().item("NO-PATH", fmt.Sprintf("nature %d", n.Nature), when(n.Constraints, "constraints follow (C)"),
				when(n.Vector&pcep.NoPathUnavailable != 0, "PCE unavailable"),
				when(n.Vector&pcep.NoPathUnknownDestination != 0, "unknown destination"),
				when(n.Vector&pcep.NoPathUnknownSource != 0, "unknown source"), otherFlags(n.Vector&^7))
		}
		p.in().block(&r.Block)
	}
}

func (p printer) rp(rp *pcep.RP) {
	if rp == nil {
		return
	}
	p.item("RP", fmt.Sprint("ID ", rp.ID), rp.SetupType.String(), when(rp.Priority != 0, fmt.Sprint("priority ", rp.Priority)),
		when(rp.Reoptimize, "reoptimise (R)"), when(rp.Bidirectional, "bidirectional (B)"), when(rp.Loose, "loose (O)"),
		otherFlags(rp.OtherFlags))
	p.in().tlvs(rp.TLVs...)
}

func (p printer) pcntf(m *pcep.PCNtf) {
	var before []uint32
	for _, n := range m.Notifications {
		p.line("notification %v", n.Kind)
		p.in().ids("request", n.RequestIDs, &before)
		if n.OverloadSeconds != nil {
			p.in().line("for %d s", *n.OverloadSeconds)
		}
		p.in().tlvs(n.TLVs...)
	}
}

func (p printer) pcerr(m *pcep.PCErr) {
	var srpsBefore, requestsBefore []uint32
	for _, f := range m.Errors {
		p.line("error %s", p.codec.ErrorText(f.Code))
		in := p.in()
		in.ids("SRP", f.SRPIDs, &srpsBefore)
		in.ids("request", f.RequestIDs, &requestsBefore)
		in.bindings(f.Bindings)
		in.tlvs(f.TLVs...)
		in.lsp(f.LSP)
	}
	if m.Open != nil {
		p.line("proposed Open")
		p.in().open(m.Open)
	}
}

// ids does not repeat a list, since a message can apply thousands of errors to thousands of requests.
func (p printer) ids(kind string, ids []uint32, before *[]uint32) {
	switch {
	case len(ids) == 0:
	case slices.Equal(ids, *before):
		p.line("%s IDs: the same", kind)
	default:
		p.line("%s IDs: %s", kind, strings.Trim(fmt.Sprint(ids), "[]"))
	}
	*before = ids
}

func (p printer) fault(e *pcep.Error) {
	if e == nil {
		return
	}
	p.faulty = true
	p.line("FAULT: %s", e.Detail)
	p.in().item("answer", when(e.Code != 0, "PCErr "+p.codec.ErrorText(e.Code)),
		when(e.Close != 0, fmt.Sprintf("Close %d (%v)", e.Close, e.Close)), when(e.Fatal, "and end the session"))
}
