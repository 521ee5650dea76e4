package pcep

import "slices"

// subjects are the requests that the errors of a PCErr, or the notifications of a PCNtf, are about. In both messages a
// run of SRP or RP objects applies to the objects after it, up to the next run.
type subjects struct {
	srps, requests []uint32
}

func (s subjects) none() bool { return len(s.srps) == 0 && len(s.requests) == 0 }

// A subjectReader follows those runs.
type subjectReader struct {
	subjects
	applied bool // an error or notification has followed the current run
	runs    int
}

// read takes o if it is an SRP or RP object.
func (r *subjectReader) read(o Object) {
	isSRP := o.is(classSRP, 1)
	if !isSRP && !o.is(classRP, 1) || len(o.Body) < 8 {
		return
	}
	if r.applied || r.runs == 0 {
		*r = subjectReader{runs: r.runs + 1}
	}
	ids := pick(isSRP, &r.srps, &r.requests)
	*ids = append(*ids, be.Uint32(o.Body[4:]))
}

// apply returns the subjects of an error or notification at this point.
func (r *subjectReader) apply() subjects {
	r.applied = true
	return subjects{slices.Clip(r.srps), slices.Clip(r.requests)}
}

// trailing reports whether the message's only run came last. The grammar has no such form, but it is in use, and can
// only be meant for what came before.
func (r *subjectReader) trailing() bool { return r.runs == 1 && !r.applied }

// bySubject writes count errors or notifications, each after its subjects. Those with none go first, where they cannot
// be taken to share another's.
func (e *encoder) bySubject(count int, subjectsOf func(i int) subjects, write func(i int)) {
	if count == 0 {
		e.fail("it reports nothing")
	}
	for i := range count {
		if subjectsOf(i).none() {
			write(i)
		}
	}
	var current subjects
	for i := range count {
		s := subjectsOf(i)
		if s.none() {
			continue
		}
		if !slices.Equal(s.srps, current.srps) || !slices.Equal(s.requests, current.requests) {
			for _, id := range s.requests {
				e.rp(&RP{ID: id})
			}
			for _, id := range s.srps {
				e.srp(&SRP{ID: id})
			}
			current = s
		}
		write(i)
	}
}
