package bsidpool

import (
	"container/list"
	"math"
	"math/bits"
)

const (
	// levels of 64-way words cover every uint32.
	levels = 6
	// maxResting is how many freed numbers are kept back from reuse.
	maxResting = 1 << 16
)

// Numbers hands out the numbers below a size, in constant time and in memory that
// follows their use. A freed number rests, and is reused only when no other is free.
type Numbers struct {
	size, taken uint32
	// busy is a sparse bitmap of the numbers that are taken or resting. A bit in a
	// higher level says that a whole word of the level below is set.
	busy      [levels]map[uint32]uint64
	resting   list.List // of uint32, oldest first
	restingAt map[uint32]*list.Element
}

// NewNumbers returns the numbers from 0 to size-1, all free.
func NewNumbers(size uint32) *Numbers {
	n := &Numbers{size: size, restingAt: map[uint32]*list.Element{}}
	for level := range n.busy {
		n.busy[level] = map[uint32]uint64{}
	}
	return n
}

// Next returns the number to take next, without taking it.
func (n *Numbers) Next() (number uint32, ok bool) {
	for level := levels - 1; level >= 0; level-- {
		number = number<<6 | uint32(bits.TrailingZeros64(^n.busy[level][number]))
	}
	if number < n.size {
		return number, true
	}
	if oldest := n.resting.Front(); oldest != nil {
		return oldest.Value.(uint32), true
	}
	return 0, false
}

// Take takes a number that is free.
func (n *Numbers) Take(number uint32) {
	n.taken++
	n.wake(number)
	for _, words := range n.busy {
		words[number>>6] |= 1 << (number & 63)
		if number >>= 6; words[number] != math.MaxUint64 {
			return
		}
	}
}

// Free frees a number that is taken. It need not rest if nobody has heard of it.
func (n *Numbers) Free(number uint32, rest bool) {
	n.taken--
	if rest {
		n.restingAt[number] = n.resting.PushBack(number)
		if n.resting.Len() <= maxResting {
			return
		}
		number = n.resting.Front().Value.(uint32)
		n.wake(number)
	}
	for _, words := range n.busy {
		word := words[number>>6]
		if words[number>>6] = word &^ (1 << (number & 63)); words[number>>6] == 0 {
			delete(words, number>>6)
		}
		if number >>= 6; word != math.MaxUint64 {
			return
		}
	}
}

func (n *Numbers) wake(number uint32) {
	if element := n.restingAt[number]; element != nil {
		n.resting.Remove(element)
		delete(n.restingAt, number)
	}
}
