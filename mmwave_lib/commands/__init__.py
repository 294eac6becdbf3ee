"""The subcommands of `mmwave-esprit`. Each module has its description, its flags, and what it does with them."""
