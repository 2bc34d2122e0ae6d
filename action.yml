name: nix-check-deps
description: Finds the inputs that a Nix package declares but does not use
branding:
  icon: scissors
  color: blue

inputs:
  command:
    description: check, lint or merge
    default: check
  args:
    description: Targets or paths, and flags. Quotes group words; nothing is expanded. Without any, it takes the whole repository.
    default: ""
  format:
    description: The value of --format
    default: github
  output:
    description: A file for the report. Without one, it goes to the log.
    default: ""
  fail:
    description: Whether findings fail the step, true or false. What could not be checked always does.
    default: "true"

outputs:
  status:
    description: 0 when clean, 1 on findings, 2 when something could not be checked
    value: ${{ steps.run.outputs.status }}

runs:
  using: composite
  steps:
    - name: Build nix-check-deps
      shell: bash
      run: |
        cd "$GITHUB_ACTION_PATH"
        if [[ ! -e dist/cli.js ]]; then
          npm ci --include=dev --ignore-scripts --no-audit --no-fund
          node scripts/build.js
        fi

    - name: Run nix-check-deps
      id: run
      shell: bash
      # Inputs reach the script only through the environment, where they stay text.
      env:
        INPUT_COMMAND: ${{ inputs.command }}
        INPUT_ARGS: ${{ inputs.args }}
        INPUT_FORMAT: ${{ inputs.format }}
        INPUT_OUTPUT: ${{ inputs.output }}
        INPUT_FAIL: ${{ inputs.fail }}
      run: |
        refuse() {
          echo "::error title=nix-check-deps::$1"
          echo status=2 >> "$GITHUB_OUTPUT"
          exit 2
        }
        case $INPUT_COMMAND in
          check) args=(--fail) ;;
          lint) args=(lint) ;;
          merge) args=(merge --fail) ;;
          *) refuse "The input 'command' must be check, lint or merge." ;;
        esac
        [[ $INPUT_FAIL == true || $INPUT_FAIL == false ]] || refuse "The input 'fail' must be true or false."
        args+=(--format "$INPUT_FORMAT")

        scratch=$(mktemp -d "$RUNNER_TEMP/nix-check-deps.XXXXXX")
        # xargs splits as a shell does, but expands nothing.
        if [[ $INPUT_ARGS == *[![:space:]]* ]]; then
          tr -d '\r' <<< "$INPUT_ARGS" | xargs printf '%s\0' > "$scratch/args" ||
            refuse "The input 'args' has an unmatched quote."
          while IFS= read -r -d '' word; do args+=("$word"); done < "$scratch/args"
        fi
        report=${INPUT_OUTPUT:-$scratch/report}
        { mkdir -p -- "$(dirname -- "$report")" && : > "$report"; } || refuse "The file in 'output' cannot be written."

        # The runner would obey workflow commands in a package's build log.
        token=$(node -p 'crypto.randomUUID()')
        echo "::stop-commands::$token"
        status=0
        node "$GITHUB_ACTION_PATH/dist/cli.js" "${args[@]}" 2>&1 > "$report" || status=$?
        [[ $INPUT_OUTPUT || $INPUT_FORMAT == github ]] || cat "$report"
        echo "::$token::"
        [[ $INPUT_OUTPUT || $INPUT_FORMAT != github ]] || cat "$report"

        echo "status=$status" >> "$GITHUB_OUTPUT"
        [[ $status == 1 && $INPUT_FAIL == false ]] || exit "$status"
