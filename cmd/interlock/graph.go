package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/dag"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/graph"
	"github.com/interlock-cad/interlock/internal/freecad/words"
)

func graphCommand() *cobra.Command {
	var dot, values bool
	cmd := local("graph FILE", "Print a FreeCAD file's feature graph", func(_ context.Context, in invocation) error {
		file, err := document.Open(in.args[0])
		if err != nil {
			return err
		}
		defer file.Close()
		noteFlaws(in.printer, in.args[0], file.Document)
		switch {
		case in.json:
			return in.result(dag.FromDocument(file.Document))
		case dot:
			return in.result(nil, dotLines(graph.Of(file.Document))...)
		case values:
			return in.result(nil, words.Outline(file.Document)...)
		}
		return in.result(nil, append(graphLines(graph.Of(file.Document)), linkLines(file.Links())...)...)
	})
	cmd.Flags().BoolVar(&dot, "dot", false, "print it for Graphviz")
	cmd.Flags().BoolVar(&values, "values", false, "print each object's values instead, for git's textconv")
	cmd.MarkFlagsMutuallyExclusive("dot", "values")
	return cmd
}

func graphLines(g graph.Graph) (lines []string) {
	feeds, holds := map[string][]string{}, map[string][]string{}
	for _, e := range g.Edges {
		if e.Kind == graph.Contains {
			holds[e.From] = append(holds[e.From], e.To)
		} else {
			feeds[e.From] = append(feeds[e.From], e.To)
		}
	}
	for _, n := range g.Nodes {
		line := n.Name
		if n.Label != n.Name {
			line += fmt.Sprintf(" %q", n.Label)
		}
		if line += " (" + n.Type + ")"; feeds[n.Name] != nil {
			line += " → " + strings.Join(feeds[n.Name], ", ")
		}
		if holds[n.Name] != nil {
			line += " holds " + strings.Join(holds[n.Name], ", ")
		}
		lines = append(lines, line)
	}
	return lines
}

func linkLines(links []string) (lines []string) {
	for _, link := range links {
		lines = append(lines, "uses the file "+link)
	}
	return lines
}

func dotLines(g graph.Graph) []string {
	escaper := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;")
	lines := []string{"digraph features {", "  rankdir=LR;", "  node [shape=box];"}
	for _, n := range g.Nodes {
		lines = append(lines, fmt.Sprintf(`  "%s" [label="%s"];`, n.Name, escaper.Replace(n.Label)))
	}
	styles := map[string]string{graph.Contains: "dotted", graph.Expression: "dashed", graph.Link: "solid"}
	for _, e := range g.Edges {
		lines = append(lines, fmt.Sprintf(`  "%s" -> "%s" [style=%s];`, e.From, e.To, styles[e.Kind]))
	}
	return append(lines, "}")
}
