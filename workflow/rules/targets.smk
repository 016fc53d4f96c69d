# A target for all the jobs of each rule, such as all_tables.


for step in STEPS + (PAPER_STEPS if BUILT_IN else ()):

    rule:
        name:
            f"all_{step}"
        input:
            lambda _, step=step: step_outputs(chosen_study(), step),
