package main

import (
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pcep-gnmid/pcep-gnmid/bridge"
)

// must stops at a mistake in the declaration of a flag, which any run of the tests meets.
func must(err error) {
	if err != nil {
		panic(err)
	}
}

// A choice is a flag that takes one of a few words.
type choice struct {
	value *string
	words []string
}

// choiceFlag declares a choice, whose default is what value holds.
func choiceFlag(cmd *cobra.Command, value *string, name, usage string, words ...string) {
	cmd.Flags().Var(choice{value, words}, name, usage+": "+strings.Join(words, ", "))
	must(cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)))
}

func (c choice) String() string { return *c.value }
func (c choice) Type() string   { return "WORD" }

func (c choice) Set(word string) error {
	if !slices.Contains(c.words, word) {
		return fmt.Errorf("choose from %s", strings.Join(c.words, ", "))
	}
	*c.value = word
	return nil
}

// An address is a flag that takes an IP address.
type address netip.Addr

func (a *address) Type() string { return "ADDR" }

func (a *address) String() string {
	if addr := netip.Addr(*a); addr.IsValid() {
		return addr.String()
	}
	return ""
}

func (a *address) Set(text string) error {
	addr, err := netip.ParseAddr(text)
	if err != nil || addr.Zone() != "" {
		return errors.New("give an IP address, such as 192.0.2.1")
	}
	*a = address(addr.Unmap())
	return nil
}

// A listenAddress is a flag that takes ADDR:PORT.
type listenAddress string

func (l *listenAddress) Type() string   { return "ADDR:PORT" }
func (l *listenAddress) String() string { return string(*l) }

func (l *listenAddress) Set(text string) error {
	_, port, err := net.SplitHostPort(text)
	if _, badPort := strconv.ParseUint(port, 10, 16); err != nil || badPort != nil {
		return errors.New("give an address and a port, as in 127.0.0.1:9000 or [::1]:9000, or :9000 for every address")
	}
	*l = listenAddress(text)
	return nil
}

// prefixes is a flag that may be repeated, and takes prefixes and addresses between commas.
type prefixes []netip.Prefix

func (p *prefixes) Type() string   { return "CIDR" }
func (p *prefixes) String() string { return strings.Trim(fmt.Sprint(*p), "[]") }

func (p *prefixes) Set(list string) error {
	for text := range strings.SplitSeq(list, ",") {
		text = strings.TrimSpace(text)
		prefix, err := netip.ParsePrefix(text)
		if err != nil {
			addr, err := netip.ParseAddr(text)
			if err != nil {
				return fmt.Errorf("%q is not a prefix, such as 192.0.2.0/24, or an address", text)
			}
			prefix = netip.PrefixFrom(addr, addr.BitLen())
		}
		*p = append(*p, prefix.Masked())
	}
	return nil
}

// A size is a flag that takes a number of bytes, up to what one gRPC message can hold.
type size int

var sizeUnits = map[string]uint64{"": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30}

func (s *size) Type() string   { return "SIZE" }
func (s *size) String() string { return strconv.Itoa(int(*s)) }

func (s *size) Set(text string) error {
	unit := strings.TrimLeft(text, "0123456789")
	n, err := strconv.ParseUint(strings.TrimSuffix(text, unit), 10, 31)
	if n *= sizeUnits[strings.ToLower(unit)]; err != nil || n == 0 || n > math.MaxInt32 {
		return errors.New("give a size under 2GiB, such as 4000000, 64MB or 1GiB")
	}
	*s = size(n)
	return nil
}

func dataDirFlag(cmd *cobra.Command, dir *string) {
	cmd.Flags().StringVar(dir, "data-dir", "", "`DIR` of the store (default pcep-gnmid/ROLE in the user's state directory)")
	must(cmd.MarkFlagDirname("data-dir"))
}

func etcdFlags(flags *pflag.FlagSet, etcd *bridge.Etcd) {
	flags.StringSliceVar(&etcd.Endpoints, "etcd", nil, "`URL` of an etcd endpoint, through which gateways share a configuration; repeat it for each")
	flags.StringVar(&etcd.Prefix, "etcd-prefix", "", "`PREFIX` of every key in etcd (default /pcep-gnmid/)")
	flags.StringVar(&etcd.CAFile, "etcd-ca", "", "PEM `FILE` of the authorities of etcd's certificate")
	flags.StringVar(&etcd.CertFile, "etcd-cert", "", "PEM `FILE` of the certificate to show etcd")
	flags.StringVar(&etcd.KeyFile, "etcd-key", "", "PEM `FILE` of that certificate's key")
	flags.StringVar(&etcd.User, "etcd-user", "", "`NAME` of the etcd user")
	flags.StringVar(&etcd.PasswordFile, "etcd-password-file", "", "`FILE` that holds that user's password")
}
