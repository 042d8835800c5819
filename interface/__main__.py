from plantopt._cli import main

main()
