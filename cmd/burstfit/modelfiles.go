package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/model"
)

// readModels reads model files; "-" is standard input.
func readModels(cmd *cobra.Command, paths []string) ([]*model.Model, error) {
	models := make([]*model.Model, len(paths))
	for i, path := range paths {
		var err error
		if path != "-" {
			models[i], err = model.ReadFile(path)
		} else if models[i], err = model.Read(cmd.InOrStdin()); err != nil {
			err = fmt.Errorf("standard input: %w", err)
		}
		if err != nil {
			return nil, err
		}
	}
	return models, nil
}
