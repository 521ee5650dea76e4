// Package dialect keeps the encodings that routers used before the RFCs apart from the standard path. Reading accepts
// them all, from any peer. Writing follows the peer's profile and what it advertised.
package dialect

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// A Profile is the set of encodings that a peer understands.
type Profile uint8

// The profiles.
const (
	Standard Profile = iota // the RFCs, as far as the peer advertised them
	Cisco                   // binding in TLV 65505; colour and preference in the vendor object
	Juniper                 // colour and preference in association type 65505
	FRR                     // binding in TLV 65505; colour in the vendor object
	Nokia                   // as Standard: above all, no association that it did not advertise
)

var profileNames = []string{Standard: "standard", Cisco: "cisco", Juniper: "juniper", FRR: "frr", Nokia: "nokia"}

func (p Profile) String() string {
	if int(p) < len(profileNames) {
		return profileNames[p]
	}
	return fmt.Sprintf("profile %d", uint8(p))
}

// ParseProfile is the reverse of [Profile.String].
func ParseProfile(name string) (Profile, error) {
	i := slices.Index(profileNames, name)
	if i < 0 {
		return Standard, fmt.Errorf("there is no profile %q: choose from %s", name, strings.Join(profileNames, ", "))
	}
	return Profile(i), nil
}

// Detect picks a profile from a peer's Open. FRR and Nokia cannot be told by theirs, and get Standard.
func Detect(open *pcep.Open) Profile {
	switch {
	case open == nil:
		return Standard
	case slices.Contains(open.AssociationTypes, juniperAssociation):
		return Juniper
	case slices.Contains(open.AssociationTypes, ciscoAssociation):
		return Cisco
	default:
		return Standard
	}
}

// A Peer is the far end of a session, for which blocks are written. Its methods add to a block that already has its LSP
// and, unless it is RSVP-TE, its setup type. A method that fails leaves the block as it was.
type Peer struct {
	Profile      Profile
	Capabilities pcep.Capabilities // what the peer advertised
}

// cannot returns the error for something that the peer's profile has no way to say.
func (p Peer) cannot(what, why, remedy string) error {
	return fmt.Errorf("profile %v cannot send %s: %s; %s", p.Profile, what, why, remedy)
}
