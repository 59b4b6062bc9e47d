package main

import (
	"context"
	"embed"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// completeWord is the first argument with which the shells' scripts ask for
// candidates. As they hold no names themselves, a saved script never goes stale.
const completeWord = "__complete"

//go:embed completion
var completionScripts embed.FS

type completionCommand struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"bash, zsh or fish."`
}

func (c *completionCommand) execute(context.Context) error {
	script, err := completionScripts.ReadFile("completion/" + c.Shell)
	if err == nil {
		_, err = os.Stdout.Write(script)
	}
	return err
}

// A candidate is a word that may come next.
type candidate struct{ word, help string }

// printCandidates completes the last word. Where it prints nothing, the shell offers files.
func printCandidates(root *kong.Node, words []string) {
	if len(words) == 0 {
		return
	}
	last := words[len(words)-1]
	for _, c := range candidates(root, words[:len(words)-1], last) {
		if strings.HasPrefix(c.word, last) {
			sentence, _, _ := strings.Cut(c.help, ". ")
			fmt.Println(strings.TrimSuffix(c.word+"\t"+strings.TrimSuffix(sentence, "."), "\t"))
		}
	}
}

func candidates(node *kong.Node, before []string, last string) (found []candidate) {
	var wantsValue *kong.Flag
	for _, word := range before {
		child := slices.IndexFunc(node.Children, func(n *kong.Node) bool { return n.Name == word })
		switch flag := findFlag(node, word); {
		case wantsValue != nil:
			wantsValue = nil
		case word == "--":
			return nil
		case flag != nil && !flag.IsBool():
			wantsValue = flag
		case child >= 0:
			node = node.Children[child]
		}
	}
	name, _, hasValue := strings.Cut(last, "=")
	switch flag := findFlag(node, name); {
	case wantsValue != nil:
		return choices(wantsValue.Value, "")
	case hasValue && flag != nil:
		return choices(flag.Value, name+"=")
	case strings.HasPrefix(last, "-"):
		for _, flag := range slices.Concat(node.AllFlags(true)...) {
			found = append(found, candidate{"--" + flag.Name, flag.Help})
			if flag.Tag.Negatable == "_" { // kong's mark for the usual prefix
				found = append(found, candidate{word: "--no-" + flag.Name})
			}
		}
	case len(node.Positional) > 0:
		return choices(node.Positional[0], "")
	default:
		for _, child := range node.Children {
			if !child.Hidden {
				found = append(found, candidate{child.Name, child.Help})
			}
		}
	}
	return found
}

func findFlag(node *kong.Node, word string) *kong.Flag {
	for _, flag := range slices.Concat(node.AllFlags(false)...) {
		if word == "--"+flag.Name {
			return flag
		}
	}
	return nil
}

func choices(value *kong.Value, prefix string) (found []candidate) {
	for _, choice := range value.EnumSlice() {
		if choice != "" {
			found = append(found, candidate{word: prefix + choice})
		}
	}
	return found
}
