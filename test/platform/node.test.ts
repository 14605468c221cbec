import { scenarios } from '../support/scenarios.ts'
import { useWorld } from '../support/world.ts'

scenarios(useWorld())
