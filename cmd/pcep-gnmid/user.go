package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/pcep-gnmid/pcep-gnmid/internal/users"
)

// maxPasswordLine is far above what a password may be, so that a long one is refused and not cut.
const maxPasswordLine = 4096

func (p *process) userCommand() *cobra.Command {
	var file string
	var readOnly, certificate bool
	cmd := group("user", "Edit the file of users that serve --users reads")
	cmd.Long = cmd.Short + ".\nA running gateway notices the change by itself."
	cmd.Example = `  pcep-gnmid user add --users users automation
  pcep-gnmid user add --users users --read-only telegraf < password.txt
  pcep-gnmid user add --users users --certificate controller.example.net
  pcep-gnmid user remove --users users automation`
	cmd.PersistentFlags().StringVar(&file, "users", "", "the `FILE` of users")
	must(cmd.MarkPersistentFlagRequired("users"))

	add := &cobra.Command{
		Use: "add NAME", Short: "Add a user, or give one a new role and password", Args: cobra.ExactArgs(1), ValidArgsFunction: cobra.NoFileCompletions,
		Long: "Add a user, or give one a new role and password.\nThe password is asked for on a terminal, and is otherwise the first line of standard input.",
		RunE: func(_ *cobra.Command, args []string) (err error) {
			role, password := users.ReadWrite, ""
			if readOnly {
				role = users.ReadOnly
			}
			if !certificate {
				if password, err = p.choosePassword(args[0]); err != nil {
					return err
				}
			}
			if err = users.Add(file, args[0], role, password); err == nil {
				fmt.Fprintf(p.stdout, "%s is a %s user in %s.\n", args[0], role, file)
			}
			return err
		},
	}
	add.Flags().BoolVar(&readOnly, "read-only", false, "let the user read but not Set")
	add.Flags().BoolVar(&certificate, "certificate", false, "give the user no password: NAME is a name in a client certificate")
	cmd.AddCommand(add, &cobra.Command{
		Use: "remove NAME", Short: "Remove a user", Args: cobra.ExactArgs(1), ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(_ *cobra.Command, args []string) (err error) {
			if err = users.Remove(file, args[0]); err == nil {
				fmt.Fprintf(p.stdout, "%s is no longer in %s.\n", args[0], file)
			}
			return err
		},
	})
	return cmd
}

// choosePassword asks twice where it is typed unseen.
func (p *process) choosePassword(name string) (string, error) {
	password, err := p.readPassword("Password for " + name)
	if _, typed := terminalOf(p.stdin); err != nil || !typed {
		return password, err
	}
	again, err := p.readPassword("The same again")
	if err == nil && again != password {
		return "", errors.New("the two passwords differ")
	}
	return password, err
}

func (p *process) readPassword(prompt string) (password string, err error) {
	if fd, typed := terminalOf(p.stdin); typed {
		fmt.Fprint(p.stderr, prompt+": ")
		var line []byte
		line, err = term.ReadPassword(fd)
		password = string(line)
		fmt.Fprintln(p.stderr)
	} else {
		password, err = bufio.NewReader(io.LimitReader(p.stdin, maxPasswordLine)).ReadString('\n')
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return "", fmt.Errorf("reading the password: %w", err)
	}
	if password = strings.TrimRight(password, "\r\n"); password == "" {
		return "", errors.New("no password was given, on a terminal or on standard input")
	}
	return password, nil
}
