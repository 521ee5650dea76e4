package pcep

import (
	"cmp"
	"slices"
)

// A blockReader gathers the objects of one block. Apart from those that begin a block, it takes them in any order,
// since implementations differ.
type blockReader struct {
	*Block
	begun          bool // it has an object that cannot belong to the next block
	hasLSP         bool // even an unreadable one
	attrib         *PathAttrib
	earlyBandwidth bool // Bandwidth came before the RRO
}

// blocks reads the body of a PCRpt, PCUpd or PCInitiate.
func (d *decoder) blocks(body []byte) []Block {
	type heads struct {
		srp SRP
		lspRoom
	}
	blocks := make([]Block, 1)
	r, room := blockReader{Block: &blocks[0]}, new(heads)
	for o := range d.objects(body) {
		isSRP, isLSP := o.is(classSRP, 1), o.is(classLSP, 1)
		if isSRP && r.begun || isLSP && (r.hasLSP || r.Paths != nil) {
			d.endStateful(&r)
			blocks = append(blocks, Block{})
			r, room = blockReader{Block: &blocks[len(blocks)-1]}, new(heads)
		}
		switch {
		case isSRP:
			r.SRP, r.begun = d.srp(&room.srp, o.Body), true
		case isLSP:
			r.LSP, r.begun, r.hasLSP = d.lsp(&room.lspRoom, o.Body), true, true
		default:
			d.blockObject(&r, o)
		}
	}
	d.endStateful(&r)
	if d.bindingFault != nil {
		rejected := refuse(d.bindingFault.Code, "elsewhere in the message, %s", d.bindingFault.Detail)
		for i := range blocks {
			blocks[i].Err = cmp.Or(blocks[i].Err, rejected)
		}
	}
	return blocks
}

// blockObject reads an object that any block can have. Of those that it can have once, the first counts.
func (d *decoder) blockObject(r *blockReader, o Object) {
	oneOrTwo := o.Type == 1 || o.Type == 2
	switch {
	case o.is(classERO, 1):
		r.Paths, r.attrib = append(r.Paths, Path{Attrib: r.attrib, Hops: d.hops(o)}), nil
	case o.is(classRRO, 1):
		// Attributes between the ERO and the RRO are the actual ones (RFC 8231 section 6.1). An LSPA among them
		// shows the older order, in which they are the intended ones.
		if d.in == TypePCRpt && r.Recorded == nil && r.LSPA == nil {
			r.ActualMetrics, r.Metrics, r.earlyBandwidth = r.Metrics, nil, r.Bandwidth != nil
		}
		r.Recorded, r.attrib = append(r.Recorded, Path{Attrib: r.attrib, Hops: d.hops(o)}), nil
	case o.is(classIRO, 1):
		r.Include = cmp.Or(r.Include, &Path{Hops: d.hops(o)})
	case o.is(classPathAttrib, 1):
		d.checkAttribUsed(r)
		r.attrib = d.pathAttrib(o.Body)
	case o.is(classLSP, 1):
		r.LSP = cmp.Or(r.LSP, d.lsp(new(lspRoom), o.Body))
	case o.Class == classEndPoints && oneOrTwo:
		r.EndPoints = cmp.Or(r.EndPoints, d.endPoints(o))
	case o.Class == classAssociation && oneOrTwo:
		d.association(&r.Associations, o)
	case o.is(classLSPA, 1):
		r.LSPA = cmp.Or(r.LSPA, d.lspa(o))
	case o.is(classBandwidth, bandwidthRequested):
		if r.earlyBandwidth {
			r.ActualBandwidth, r.Bandwidth, r.earlyBandwidth = cmp.Or(r.ActualBandwidth, r.Bandwidth), nil, false
		}
		r.Bandwidth = cmp.Or(r.Bandwidth, d.bandwidth(o))
	case o.is(classBandwidth, bandwidthActual):
		r.ActualBandwidth = cmp.Or(r.ActualBandwidth, d.bandwidth(o))
	case o.is(classMetric, 1):
		d.metric(&r.Metrics, o)
	case o.is(classVendor, 1):
		d.vendorInfo(&r.Vendor, o)
		return
	default:
		d.uninterpreted(r.Block, o)
		return
	}
	r.begun = true
}

func (d *decoder) checkAttribUsed(r *blockReader) {
	if r.attrib != nil {
		d.fail(refuse(CodeEROMissing, "no path follows the PATH-ATTRIB object with ID %d", r.attrib.ID))
	}
}

// endBlock makes the checks common to all blocks, and hands the block its fault.
func (d *decoder) endBlock(r *blockReader) {
	d.checkAttribUsed(r)
	d.checkPathIDs(r.Paths)
	d.checkSRPolicy(r.Associations)
	r.Err, d.fault = d.fault, nil
}

func (d *decoder) endStateful(r *blockReader) {
	if d.fault == nil {
		if fault := checkStateful(d.in, r.Block); fault != nil {
			d.fail(fault)
		}
	}
	d.endBlock(r)
}

// checkStateful looks for what RFC 8231 sections 6.1, 6.2 and 7.3.1 and RFC 8281 section 5.3 make mandatory.
func checkStateful(in MessageType, b *Block) *Error {
	if b.SRP == nil && in != TypePCRpt {
		return refuse(CodeSRPMissing, "the request has no SRP object")
	}
	if b.LSP == nil {
		return refuse(CodeLSPMissing, "the %v has no LSP object", in)
	}
	var needsERO bool
	switch in {
	case TypePCRpt:
		needsERO = !b.LSP.Remove && !b.IsEndOfSync()
	case TypePCUpd:
		needsERO = !b.LSP.Sync // which only asks for a resynchronisation (RFC 8232 section 6)
	default:
		needsERO = !b.SRP.Remove && b.LSP.PLSPID == 0 // neither a deletion nor a takeover
	}
	switch {
	case needsERO && b.Paths == nil:
		return refuse(CodeEROMissing, "PLSP-ID %d has no ERO", b.LSP.PLSPID)
	case in == TypePCInitiate && needsERO && b.LSP.Name == "":
		return refuse(CodeNameMissing, "the LSP to create has no name")
	case in != TypePCRpt:
		return nil
	case b.LSP.SpeakerID != "" && !b.LSP.Create:
		return refuse(CodeSpeakerIDNotInitiated, "PLSP-ID %d names its creator with the C flag clear", b.LSP.PLSPID)
	case b.LSP.Identifiers == nil && b.LSP.PLSPID != 0 && plainlyRSVP(b):
		return fatal(CodeIdentifiersMissing, "RSVP-TE LSP %d has no LSP-IDENTIFIERS TLV", b.LSP.PLSPID)
	}
	return nil
}

// plainlyRSVP asks for the evidence of a hop, because a router that omits the SRP also omits the setup type.
func plainlyRSVP(b *Block) bool {
	return b.SetupType() == SetupRSVP && slices.ContainsFunc(b.Hops(), func(h Hop) bool {
		return h.Kind == HopPrefix || h.Kind == HopUnnumbered
	})
}

// blocks writes the body of a PCRpt, PCUpd or PCInitiate, in the order of RFC 8697 section 6.3.1.
func (e *encoder) blocks(blocks []Block) {
	if len(blocks) == 0 {
		e.fail("it has no block")
	}
	for i := range blocks {
		b := &blocks[i]
		if b.LSP == nil {
			e.fail("block %d has no LSP", i+1)
		}
		if b.SRP != nil {
			e.srp(b.SRP)
		}
		e.lsp(b.LSP)
		if e.in == TypePCInitiate {
			e.endPoints(b.EndPoints)
			e.paths(classERO, b.Paths...)
			e.associations(b.Associations)
		} else {
			e.associations(b.Associations)
			e.endPoints(b.EndPoints)
			e.paths(classERO, b.Paths...)
		}
		e.actualPath(b)
		e.attributes(b)
		e.trailer(b)
	}
}

func (e *encoder) actualPath(b *Block) {
	if len(b.ActualMetrics) > 0 && (len(b.Recorded) == 0 || e.in != TypePCRpt) {
		e.fail("actual metrics can only go with the recorded path of a report")
	}
	e.bandwidth(bandwidthActual, b.ActualBandwidth)
	e.metrics(b.ActualMetrics)
	e.paths(classRRO, b.Recorded...)
}

func (e *encoder) attributes(b *Block) {
	e.lspa(b.LSPA)
	e.bandwidth(bandwidthRequested, b.Bandwidth)
	e.metrics(b.Metrics)
}

// trailer writes what ends every block.
func (e *encoder) trailer(b *Block) {
	if b.Include != nil {
		e.paths(classIRO, Path{Hops: b.Include.Hops})
	}
	for _, v := range b.Vendor {
		e.vendorInfo(v)
	}
	for _, o := range b.Unknown {
		e.object(o)
	}
}
